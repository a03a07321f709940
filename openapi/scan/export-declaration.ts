import type { Report } from '../../registry/errors/report.js';
import { DOUBT, GENERICS, refuse, type Piece, type Tree } from '../pieces/piece.js';
import { parametersOf, typeParametersOf, type Declaration } from './declaration.js';
import type { Declarations } from './declarations.js';
import { withDiscriminator } from './discriminator.js';
import { givesType, withKeywords } from './member-keywords.js';
import { readType } from './read-type.js';
import { SchemaWriter } from './type-schema.js';
import { deferred, type TsType } from './types/ts-type.js';
import { ifReadable, UnsupportedType } from './types/unsupported-type.js';

function componentsOf(declaration: Declaration, all: Declarations): Tree {
  const [name, params] = [all.nameOf(declaration), parametersOf(declaration)];
  const keywords = Object.assign(
    {},
    ...[...declaration.parts, declaration].map((part) => all.keywords(part).schema),
  ) as Tree;
  const args = params.map((param): TsType => ({ kind: 'named', name: param, args: [], isParameter: true }));
  const writer = new SchemaWriter(params);
  const write = (): Tree => writer.schemaOf(deferred(all.read(declaration, args), { node: declaration.node }));
  const own = givesType(keywords) ? { ...ifReadable(write), [DOUBT]: undefined } : write();
  const { schema: whole, variants } = withDiscriminator(own, params.length > 0 ? undefined : name, writer.sources);
  const schema = withKeywords(whole, keywords);
  if (params.length === 0) return { schemas: { [name]: schema, ...variants } };

  // A default that has no schema is left out, so that it is a mistake only where it is needed.
  const scope = all.scopeOf(declaration, declaration, args);
  const given = typeParametersOf(declaration).flatMap(({ name: param, default: type }) => {
    const fallback = type && ifReadable(() => new SchemaWriter(params).schemaOf(readType(type, scope)));
    return fallback ? [[param, fallback] as const] : [];
  });
  return {
    [GENERICS]: { [name]: { params, defaults: given.length > 0 ? Object.fromEntries(given) : undefined, schema } },
  };
}

/** The piece of the document that exports a declaration. */
export function exportDeclaration(declaration: Declaration, all: Declarations, report: Report): Piece | undefined {
  const { node, file } = declaration;
  const origin = { place: file.place, line: node.loc?.start.line ?? 1, text: file.textOf(node) };
  try {
    return { origin, content: { components: componentsOf(declaration, all) } };
  } catch (error) {
    if (!(error instanceof UnsupportedType)) throw error;
    return refuse(
      report,
      error.where ?? `${origin.place}:${origin.line}`,
      `${all.nameOf(declaration)} cannot be exported: ${error.message}.`,
      'Write the type out, or give the member a schema with @openapi.',
    );
  }
}
