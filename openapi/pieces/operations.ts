import { isPlainObject } from '../../registry/json/plain-object.js';
import type { Tree } from './piece.js';
import { mapAt } from './tree.js';

/** Marks a parameter that spells one operator of the named filter, so that a reader who knows objects can skip it. */
export const OPERATOR_OF = 'x-operator-of';

export const OPENAPI_METHODS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace'];
export const OPERATION_KEYS = [
  'tags',
  'summary',
  'description',
  'externalDocs',
  'operationId',
  'parameters',
  'requestBody',
  'responses',
  'callbacks',
  'deprecated',
  'security',
  'servers',
];
/** Methods that OpenAPI 3.1 has no key for go where 3.2 puts them, as an extension. */
const OTHER_METHODS = 'x-additionalOperations';
/** `reject` on an operation says that a query parameter which it does not list is refused. OpenAPI has no word for that. */
export const UNKNOWN_QUERY = 'x-unknown-query';

export interface PlacedOperation {
  /** In upper case. */
  method: string;
  path: string;
  item: Tree;
  operation: Tree;
}

export function operationsIn(document: unknown): PlacedOperation[] {
  return Object.entries(mapAt(document, 'paths')).flatMap(([path, item]) => {
    if (!isPlainObject(item)) return [];
    const entries = [
      ...Object.entries(item).filter(([key]) => OPENAPI_METHODS.includes(key)),
      ...Object.entries(mapAt(item, OTHER_METHODS)),
    ];
    return entries.flatMap(([method, operation]) =>
      isPlainObject(operation) ? { method: method.toUpperCase(), path, item, operation } : [],
    );
  });
}

/** A document that has just this operation. */
export function documentWith(method: string, path: string, operation: object): Tree {
  const key = method.toLowerCase();
  return {
    paths: {
      [path]: OPENAPI_METHODS.includes(key)
        ? { [key]: operation }
        : { [OTHER_METHODS]: { [method.toUpperCase()]: operation } },
    },
  };
}

/** Equal for two operations that answer the same requests. */
export const operationKey = ({ method, path }: Pick<PlacedOperation, 'method' | 'path'>): string =>
  `${method} ${path.replace(/\{[^}]*\}/g, '{}')}`;
