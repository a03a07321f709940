import { existsSync } from 'node:fs';
import { join, relative } from 'node:path';
import { manifestAbove } from '../files/package-manifest.js';
import { filesBelow, SCRIPT_EXTENSIONS } from '../files/source-files.js';
import { readTextFile } from '../files/text-file.js';
import type { Report } from '../registry/errors/report.js';
import { messageOf } from '../registry/errors/usage-error.js';
import { refuse } from './pieces/piece.js';
import { NO_COMMENTS, type Comments } from './scan/comments.js';
import { scan } from './scan/scan.js';

/** Beside package.json. It stands in for the sources where they are not deployed. */
export const COMMENTS_FILE = 'openapi-comments.json';

function readSaved(file: string, report: Report): Comments {
  try {
    const saved = JSON.parse(readTextFile(file)) as Comments;
    if (![saved.pieces, saved.classes, saved.marked].every(Array.isArray))
      throw new Error('It is not a file of saved comments.');
    return saved;
  } catch (error) {
    return (
      refuse(report, COMMENTS_FILE, messageOf(error), 'Write it again with `corbel openapi --save-comments`.') ??
      NO_COMMENTS
    );
  }
}

/** With `mayLackSources`, missing sources cost the document its descriptions but do not stop a service from starting. */
export function readComments(input: readonly string[], mayLackSources: boolean, report: Report): Comments {
  const found = input.map((path) => filesBelow(path, [...SCRIPT_EXTENSIONS, 'jsx', 'tsx']));
  const missing = input.filter((_, index) => !found[index]).map((path) => relative('.', path));
  const saved = missing.length > 0 ? join(manifestAbove()?.folder ?? '.', COMMENTS_FILE) : undefined;
  if (saved && existsSync(saved)) return readSaved(saved, report);
  for (const path of missing) {
    if (mayLackSources)
      report.warnings.push(
        `The document lacks the doc comments of ${path}, which is not there. Deploy ${COMMENTS_FILE} in its place.`,
      );
    else
      refuse(
        report,
        path,
        'There is no such folder to read doc comments from.',
        'Correct the input path. It is relative to the working directory.',
      );
  }
  return scan([...new Set(found.flatMap((files) => files ?? []))], report);
}
