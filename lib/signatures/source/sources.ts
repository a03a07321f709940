import { readFileSync, statSync } from 'node:fs';
import type { ClassDeclaration, ClassMethod, Node } from '@babel/types';
import { attempt } from '../../../files/attempt.js';
import { readTextFile } from '../../../files/text-file.js';
import { Notes } from '../../../openapi/records/notes.js';
import { classNotes } from '../../../openapi/scan/class-notes.js';
import { saysType } from '../../../openapi/scan/links.js';
import { nameOf } from '../../../openapi/scan/literals.js';
import { SourceFile } from '../../../openapi/scan/source-file.js';
import { Report } from '../../../registry/errors/report.js';
import type { Class } from '../../../registry/types/class.js';
import type { ClassLocation } from './class-locations.js';
import type { SourcePaths } from './source-paths.js';

/** A running class as it is written. */
export interface ClassSource {
  readonly file: SourceFile;
  readonly node: ClassDeclaration;
  /** It was saved after the build, so a type in one of its decorators may not be the one that is running. */
  readonly isNewer: boolean;
}

export function membersNamed(source: ClassSource | undefined, name: string): Node[] {
  return (source?.node.body.body ?? []).filter(
    (node) => 'key' in node && !node.static && !('computed' in node && node.computed) && nameOf(node.key) === name,
  );
}

export function methodIn(source: ClassSource, name: string): ClassMethod | undefined {
  return membersNamed(source, name).find((node) => node.type === 'ClassMethod');
}

const savedAt = (path: string): number => attempt(() => statSync(path).mtimeMs) ?? 0;

/** The compiler reads on past bytes that are not UTF-8, such as a comment in Latin-1. */
function textAsCompiled(path: string): string {
  try {
    return readTextFile(path);
  } catch (error) {
    if (!((error as Error).cause instanceof TypeError)) throw error;
    return readFileSync(path, 'utf8').replace(/\r\n?/g, '\n');
  }
}

/** The source files of an app, each parsed when it is first needed. Their `place` is their absolute path. */
export class Sources {
  private readonly files = new Map<string, SourceFile | undefined>();
  private readonly classes = new Map<Class, ClassSource | undefined>();
  private readonly loads = new Map<SourceFile, Set<SourceFile>>();

  constructor(
    readonly paths: SourcePaths,
    private readonly locations: ReadonlyMap<Class, ClassLocation>,
  ) {}

  classOf(target: Class): ClassSource | undefined {
    if (!this.classes.has(target)) this.classes.set(target, this.match(target));
    return this.classes.get(target);
  }

  imported(specifier: string, from: SourceFile): SourceFile | undefined {
    const path = this.paths.imported(specifier, from.place);
    return path === undefined ? undefined : this.file(path);
  }

  /** The files that running this one loads, at any remove. It is among them only if they lead back to it. */
  loadedBy(start: SourceFile): Set<SourceFile> {
    const directly = (file: SourceFile): SourceFile[] =>
      file.program.body.flatMap(
        (node) => ('source' in node && node.source && !saysType(node) && this.imported(node.source.value, file)) || [],
      );
    const known = this.loads.get(start);
    const loaded = known ?? new Set(directly(start));
    if (!known) for (const file of loaded) for (const next of directly(file)) loaded.add(next);
    this.loads.set(start, loaded);
    return loaded;
  }

  private match(target: Class): ClassSource | undefined {
    const location = this.locations.get(target);
    const files = this.paths.candidatesFor(location).flatMap((path) => this.file(path) ?? []);
    const candidates = new Map(
      files.flatMap((file) =>
        file.nodes
          .filter((node) => node.type === 'ClassDeclaration')
          .filter(({ id }) => !id || id.name === target.name)
          .map((node) => [classNotes(node, file, new Report()), { file, node }] as const),
      ),
    );
    const best = new Notes([...candidates.keys()]).of(target);
    const found = best && candidates.get(best);
    return (
      found && { ...found, isNewer: location !== undefined && savedAt(found.file.place) > savedAt(location.script) }
    );
  }

  private file(path: string): SourceFile | undefined {
    if (!this.files.has(path))
      this.files.set(
        path,
        attempt(() => new SourceFile(path, textAsCompiled(path))),
      );
    return this.files.get(path);
  }
}
