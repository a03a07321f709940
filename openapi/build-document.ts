import type { OpenAPIObject } from 'openapi3-ts/oas31';
import { absolutePaths } from '../files/path-list.js';
import type { AppDescription } from '../registry/description/description.js';
import type { Report } from '../registry/errors/report.js';
import { checkDeclaredOnce, checkOperations, checkReferences, checkSchemes } from './compose/checks.js';
import { checkKeys } from './compose/keys.js';
import { warnOfPlaceholders } from './compose/placeholders.js';
import { checkSchemasOnce, resolvePieces, type Resolved } from './compose/resolve-pieces.js';
import { checkRoot, withPackageVersion } from './compose/root.js';
import { readIncludes } from './pieces/includes.js';
import { FRAGMENTS, GENERICS, type Piece, type Tree } from './pieces/piece.js';
import { mapAt, merge, mergeAll } from './pieces/tree.js';
import type { readComments } from './read-comments.js';
import { addDefaultTags, addSecurity, completeOperations } from './records/defaults.js';
import { readRecords, type DocumentSettings, type Recorded } from './records/from-records.js';
import { NO_COMMENTS, type Comments } from './scan/comments.js';

export interface Sources {
  app?: { description: AppDescription; settings: DocumentSettings };
  /** Absolute paths, beside those in the app's options. */
  input?: readonly string[];
  include?: readonly string[];
  /** Only fragment output is wanted, so there need be no root, and schemes may be defined by whoever includes it. */
  isPartial?: boolean;
  mayLackSources?: boolean;
  /** Needed only if there is input, so that other apps need not load the scanner. */
  readComments?: typeof readComments;
  /** Files about to be written. One that lies in an included folder must not become an input. */
  outputs?: readonly string[];
}

export interface Built {
  document: OpenAPIObject;
  comments: Comments;
  /** The fragments and generics, as another project needs them. Asking may add to the schemas, so they come along. */
  definitions: () => Tree;
}

const KEY_ORDER = ['openapi', 'info', 'servers', 'tags', 'security', 'paths'];

const sorted = (map: Tree): Tree => Object.fromEntries(Object.entries(map).sort(([a], [b]) => (a < b ? -1 : 1)));

function definitionsOf(
  { fragments, types }: Resolved,
  app: AppDescription | undefined,
  recorded: Recorded | undefined,
): Tree {
  const declared = (app?.types.genericNames ?? []).map((name) => [name, recorded?.types.generic(name)] as const);
  const definitions = {
    schemas: recorded?.schemas ?? {},
    [GENERICS]: Object.fromEntries([...declared, ...types.generics]),
    [FRAGMENTS]: fragments.all,
  };
  return Object.fromEntries(
    Object.entries(definitions).flatMap(([key, map]) => (Object.keys(map).length > 0 ? [[key, sorted(map)]] : [])),
  );
}

function withRoot(merged: Tree, app: Sources['app']): Tree {
  const { title = app?.description.api.name, version = '0.0.0', description } = app?.description.options.openapi ?? {};
  const components = mapAt(merged, 'components');
  return {
    ...merged,
    openapi: /^3\.1\.\d+$/.test(String(merged.openapi)) ? merged.openapi : '3.1.0',
    info: merge({ title, version, description }, merged.info),
    servers: merged.servers ?? (app && [{ url: app.settings.serverUrl }]),
    paths: merged.paths ?? {},
    components: { ...components, schemas: sorted(mapAt(components, 'schemas')) },
  };
}

/** The one generator behind the served and the exported document. Mistakes go to `report`. */
export function buildDocument(sources: Sources, report: Report): Built {
  const app = sources.app?.description;
  const options = app?.options.openapi ?? {};
  const settings = sources.app && {
    ...sources.app.settings,
    tokenUrl: sources.app.settings.tokenUrl ?? options.authServer,
  };
  const input = [...absolutePaths(options.input), ...(sources.input ?? [])];
  const comments = sources.readComments?.(input, sources.mayLackSources ?? false, report) ?? NO_COMMENTS;
  const included = readIncludes(
    [...absolutePaths(options.include), ...(sources.include ?? [])],
    sources.outputs ?? [],
    report,
  );
  const recorded = app && settings && readRecords(app, settings, comments.classes, report);

  const isKnown = (name: string): boolean => Boolean(recorded?.types.has(name) || recorded?.types.generic(name));
  const declaring = [
    ...(recorded?.extras ?? []),
    ...comments.pieces,
    ...comments.marked.flatMap(({ name, piece }) => (isKnown(name) ? [] : (piece ?? []))),
  ];
  const resolved = resolvePieces([...(recorded?.additions ?? []), ...declaring, ...included], recorded, report);
  const written = [...resolved.pieces.values()];
  const declared = declaring.map((piece) => resolved.pieces.get(piece) as Piece);
  const operations = recorded?.operations ?? [];
  checkDeclaredOnce([...operations, ...declared], report);
  checkSchemasOnce(declared, recorded?.schemas ?? {}, report);

  const schemas = { ...recorded?.schemas, ...resolved.types.instances };
  const merged = withPackageVersion(
    withRoot(
      mergeAll([...operations, { content: { components: { schemas } } }, ...written].map(({ content }) => content)),
      sources.app,
    ),
    report,
  );
  completeOperations(merged);
  addDefaultTags(merged, app, recorded?.defaultTags);
  if (app && settings) addSecurity(merged, app, settings);

  const schemes = Object.keys(mapAt(merged.components, 'securitySchemes'));
  for (const piece of written) {
    checkKeys(piece, report);
    checkReferences(piece, merged, report);
    if (!sources.isPartial) checkSchemes(piece, schemes, report);
  }
  checkOperations(merged, [...operations, ...written], report);
  warnOfPlaceholders(merged, [...written, ...operations], report);
  if (!sources.isPartial) checkRoot(written, app, report);
  const document = JSON.parse(
    JSON.stringify({ ...Object.fromEntries(KEY_ORDER.map((key) => [key, undefined])), ...merged }),
  ) as OpenAPIObject;
  return { document, comments, definitions: () => definitionsOf(resolved, app, recorded) };
}
