import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import type { OpenAPIObject } from 'openapi3-ts/oas31';
import { manifestAbove } from '../files/package-manifest.js';
import { absolutePaths } from '../files/path-list.js';
import { readTextFile } from '../files/text-file.js';
import { Report } from '../registry/errors/report.js';
import { messageOf } from '../registry/errors/usage-error.js';
import type { PathList } from '../registry/records/options.js';
import { buildDocument, type Built, type Sources } from './build-document.js';
import { configured, INPUTS, OUTPUTS } from './configured.js';
import { GENERICS, refuse, type Tree } from './pieces/piece.js';
import { mapAt } from './pieces/tree.js';
import { COMMENTS_FILE, readComments } from './read-comments.js';
import { serialise } from './serialise.js';

function fragmentOutput({ document, definitions }: Built): Tree {
  const { openapi, info, servers, security, components, ...rest } = document;
  const defined = definitions();
  return {
    ...rest,
    components: { ...components, ...defined, schemas: { ...mapAt(defined, 'schemas'), ...components?.schemas } },
  };
}

/** What goes into each kind of output. */
const CONTENTS = {
  full: ({ document }: Built): object => document,
  fragments: fragmentOutput,
  schemas: (built: Built): object => {
    const { schemas, [GENERICS]: generics } = mapAt(fragmentOutput(built), 'components');
    return { components: { schemas, [GENERICS]: generics } };
  },
  paths: ({ document }: Built): object => ({ paths: document.paths }),
  comments: ({ comments }: Built): object => comments,
};

/**
 * Exports an OpenAPI document from doc comments and files. Each method may be called several times. The extension of an
 * output chooses YAML or JSON. With no `input` and no `include`, it takes its options from `corbel.openapi` in package.json.
 *
 * @example
 * new Generator().input('src').include('base.yaml').output('openapi.yaml').generate();
 */
export class Generator {
  /** @internal */
  private readonly sources: { input: string[]; include: string[] } & Pick<Sources, 'app'> = { input: [], include: [] };
  /** @internal */
  private readonly outputs: { file: string; kind: keyof typeof CONTENTS }[] = [];

  /** Source folders or files whose doc comments are read. */
  input(paths: PathList): this {
    this.sources.input.push(...absolutePaths(paths));
    return this;
  }

  /** YAML or JSON files, or folders of them, to merge in. */
  include(paths: PathList): this {
    this.sources.include.push(...absolutePaths(paths));
    return this;
  }

  /** The full document. */
  output(files: PathList): this {
    return this.add('full', files);
  }

  /** Everything but the root, with the fragments and generics, for another project to include. */
  outputFragments(files: PathList): this {
    return this.add('fragments', files);
  }

  /** Only the schemas and generics. */
  outputSchemas(files: PathList): this {
    return this.add('schemas', files);
  }

  /** Only the paths. */
  outputPaths(files: PathList): this {
    return this.add('paths', files);
  }

  /** @internal */
  saveComments(): this {
    return this.add('comments', [join(manifestAbove()?.folder ?? '.', COMMENTS_FILE)]);
  }

  /** @internal */
  withApp(app: Sources['app']): this {
    this.sources.app = app;
    return this;
  }

  /**
   * Writes the outputs and gives the document. Mistakes are thrown as one `BootError`, and then nothing is written.
   * With `check`, nothing is written either, and an output that is missing or differs is a mistake.
   */
  generate({ check = false }: { check?: boolean } = {}): OpenAPIObject {
    const { input, include, app } = this.sources;
    return (app || input.length + include.length > 0 ? this : this.asConfigured()).run(check);
  }

  /** @internal */
  private asConfigured(): Generator {
    const config = configured();
    const generator = new Generator();
    for (const name of INPUTS) generator[name](config[name] ?? []);
    // As on the command line, asking for one file writes no other.
    generator.outputs.push(...this.outputs);
    if (this.outputs.length === 0) for (const name of OUTPUTS) generator[name](config[name] ?? []);
    const report = new Report();
    if (config.entry ?? manifestAbove()?.corbel?.entry)
      refuse(
        report,
        'package.json',
        "It names an entry, but Generator runs no code, so the document would lack the app's routes.",
        'Run corbel openapi, or name the sources with input() or include().',
      );
    report.throwIfAny();
    return generator;
  }

  /** @internal */
  private run(check: boolean): OpenAPIObject {
    const report = new Report();
    const isPartial = this.outputs.length > 0 && this.outputs.every(({ kind }) => kind !== 'full');
    for (const { file } of this.outputs.filter((output) => !/\.(json|ya?ml)$/i.test(output.file))) {
      refuse(
        report,
        relative('.', file),
        'The extension does not say which format to write.',
        'Use .json, .yaml or .yml.',
      );
    }
    const outputs = this.outputs.map(({ file }) => file);
    const built = buildDocument({ ...this.sources, isPartial, outputs, readComments }, report);
    for (const warning of new Set(report.warnings)) console.error(`warning: ${warning}`);
    report.throwIfAny();
    for (const { file, kind } of this.outputs) {
      const text = serialise(
        JSON.parse(JSON.stringify(CONTENTS[kind](built))) as object,
        /\.json$/i.test(file) ? 'json' : 'yaml',
      );
      try {
        if (!check) write(file, text);
        else if (!existsSync(file) || readTextFile(file) !== text)
          throw new Error('The file is stale: it is missing, or differs from what would be written.');
      } catch (error) {
        refuse(
          report,
          relative('.', file),
          messageOf(error),
          check ? 'Generate it again, and commit it.' : 'Choose another place.',
        );
      }
    }
    report.throwIfAny();
    return built.document;
  }

  /** @internal */
  private add(kind: keyof typeof CONTENTS, files: PathList): this {
    this.outputs.push(...absolutePaths(files).map((file) => ({ file, kind })));
    return this;
  }
}

function write(file: string, text: string): void {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
}
