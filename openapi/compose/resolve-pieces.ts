import { isDeepStrictEqual } from 'node:util';
import type { Report } from '../../registry/errors/report.js';
import {
  FRAGMENTS,
  GENERICS,
  locate,
  refuse,
  type FragmentDefinition,
  type GenericDefinition,
  type Piece,
  type Tree,
} from '../pieces/piece.js';
import { mapAt } from '../pieces/tree.js';
import { Fragments } from './fragments.js';
import { normalise } from './normalise.js';
import { withoutSwaggerForms } from './swagger-forms.js';
import { Types, type DeclaredTypes } from './types.js';

interface FromCode {
  fragments: ReadonlyMap<string, FragmentDefinition>;
  types: DeclaredTypes;
}

export interface Resolved {
  /** Each piece with what it became. */
  pieces: Map<Piece, Piece>;
  fragments: Fragments;
  types: Types;
}

const schemasIn = ({ content }: Piece): Tree => mapAt(content.components, 'schemas');

function withoutDefinitions(content: Tree): Tree {
  const components = Object.entries(mapAt(content, 'components')).filter(
    ([key]) => key !== FRAGMENTS && key !== GENERICS,
  );
  return 'components' in content ? { ...content, components: Object.fromEntries(components) } : content;
}

/** Expands fragments and resolves type names. Any piece may use what any other defines. */
export function resolvePieces(pieces: readonly Piece[], code: FromCode | undefined, report: Report): Resolved {
  const fragments = new Fragments(code?.fragments ?? new Map(), report);
  for (const { origin, content } of pieces) {
    for (const [name, definition] of Object.entries(mapAt(content.components, FRAGMENTS)))
      fragments.define(name, definition as FragmentDefinition, origin);
  }
  const expanded = pieces.map(({ origin, content }) => ({
    origin,
    content: normalise(
      withoutSwaggerForms(fragments.expand(withoutDefinitions(content), origin) as Tree, origin, report),
    ),
  }));

  const types = new Types(new Set(expanded.flatMap((piece) => Object.keys(schemasIn(piece)))), code?.types, report);
  for (const { origin, content } of pieces) {
    for (const [name, written] of Object.entries(mapAt(content.components, GENERICS))) {
      const generic = fragments.expand(written, origin) as GenericDefinition;
      const isOther = types.generics.has(name) && !isDeepStrictEqual(types.generics.get(name), generic);
      if (isOther)
        refuse(report, locate(origin, name), `Two different generic types are called ${name}.`, 'Rename one.');
      types.generics.set(name, generic);
      types.origins.set(name, origin);
    }
  }
  const linked = expanded.map(
    ({ origin, content }, index) =>
      [pieces[index] as Piece, { origin, content: types.link(content, origin) as Tree }] as const,
  );
  return { pieces: new Map(linked), fragments, types };
}

/** Only an included file may add to a schema that exists. Anywhere else, a second one of a name is a clash. */
export function checkSchemasOnce(pieces: readonly Piece[], decorated: Tree, report: Report): void {
  const seen = new Map(
    Object.entries(decorated).map(([name, schema]) => [name, { where: 'a decorated class', schema }]),
  );
  for (const piece of pieces) {
    for (const [name, schema] of Object.entries(schemasIn(piece))) {
      const [where, earlier] = [locate(piece.origin, name), seen.get(name)];
      if (earlier && !isDeepStrictEqual(earlier.schema, schema))
        refuse(
          report,
          where,
          `Two different types are called ${name}: this one, and that of ${earlier.where}.`,
          'Rename one.',
        );
      seen.set(name, { where, schema });
    }
  }
}
