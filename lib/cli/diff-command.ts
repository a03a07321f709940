import type { Command } from 'commander';
import { readTextFile } from '../../files/text-file.js';
import { parseYaml, YamlError } from '../../files/yaml-text.js';
import { describeChanges } from '../../openapi/diff/describe-changes.js';
import { tracedChanges, withoutCause, type TracedChange } from '../../openapi/diff/diff.js';
import { messageOf, UsageError } from '../../registry/errors/usage-error.js';
import { CommandError } from './command-error.js';

const BREAKING = 1;
const UNREADABLE = 2;

function readDocument(path: string): object {
  try {
    return parseYaml(readTextFile(path)) as object;
  } catch (error) {
    const place = error instanceof YamlError ? `${path}:${error.line}` : path;
    throw new CommandError(`Cannot read ${place}: ${messageOf(error)}`, UNREADABLE);
  }
}

function changesBetween(oldPath: string, newPath: string): TracedChange[] {
  const [before, after] = [readDocument(oldPath), readDocument(newPath)];
  try {
    return tracedChanges(before, after);
  } catch (error) {
    // Any failure must exit with 2, since 1 is a verdict.
    const reason = error instanceof UsageError ? error.message : String(error);
    throw new CommandError(`Cannot compare ${oldPath} with ${newPath}. ${reason}`, UNREADABLE);
  }
}

export function addDiffCommand(program: Command): void {
  program
    .command('diff')
    .description('list the changes between two OpenAPI documents, and exit with 1 if any breaks a client')
    .argument('<old>', 'the document that clients were written against, as YAML or JSON')
    .argument('<new>', 'the document that replaces it')
    .option('--json', 'print the changes as a JSON array, with an entry for each operation that one reaches')
    .action((oldPath: string, newPath: string, { json }: { json?: boolean }) => {
      const changes = changesBetween(oldPath, newPath);
      console.log(json ? JSON.stringify(changes.map(withoutCause), null, 2) : describeChanges(changes));
      if (changes.some(({ breaking }) => breaking)) process.exitCode = BREAKING;
    });
}
