import { parseExpression } from '@babel/parser';
import type { Node } from '@babel/types';
import type { Tree } from '../pieces/piece.js';
import { readType } from './read-type.js';
import { SchemaWriter } from './type-schema.js';
import { pathOf, type TypeScope } from './type-scope.js';
import { deferred, type Named } from './types/ts-type.js';
import { DoubtfulType, UnsupportedType } from './types/unsupported-type.js';

const MAX_TYPE_LENGTH = 500;
/** The operators that only code has use for are left out, since the document may have types of those names. */
const LIBRARY =
  /^((Readonly)?(Array|Set|Map)|Record|Partial|Required|Pick|Omit|Readonly|Promise|Locked|(Insert|Update)Only)$/;

const scope: TypeScope = {
  parameters: new Map(),
  typeNamed: (node, args) => {
    const path = pathOf(node);
    const name = (path.at(-1) ?? '').replace(/^\$/, '');
    const named: Named = { kind: 'named', name, args };
    if (path.length > 1)
      return {
        ...named,
        clash: new DoubtfulType(`the document has no namespaces, so ${path.join('.')} may not be its ${name}`, node),
      };
    return path.length === 0 || LIBRARY.test(name) ? undefined : named;
  },
  valueNamed: () => {
    throw new UnsupportedType('typeof is read only in code');
  },
  keywordsOf: () => ({ schema: {} }),
};

/** The schema of a type in a tag or in YAML. `$Page<User>[]` is TypeScript, so the same parser reads it. Throws if it cannot. */
export function schemaOfText(text: string): Tree {
  if (text.length > MAX_TYPE_LENGTH) throw new SyntaxError(`it is longer than ${MAX_TYPE_LENGTH} characters`);
  let parsed: Node | undefined;
  try {
    parsed = parseExpression(`value as ${text.replace(/\bdate-time\b/g, 'dateTime')}`, {
      plugins: ['typescript'],
    });
  } catch {
    // The parser's own message would speak of the expression around the type.
  }
  if (parsed?.type !== 'TSAsExpression' || parsed.expression.type !== 'Identifier')
    throw new SyntaxError('it is not a type');
  const node = parsed.typeAnnotation;
  return new SchemaWriter().schemaOf(deferred(() => readType(node, scope), { node }));
}
