import { OPERATOR_OF } from '../pieces/operations.js';
import type { Tree } from '../pieces/piece.js';
import type { SchemaTypes } from './schema-types.js';
import { quoted } from './source-text.js';

/** A parameter of the document. `type` is set where the client has a better one than its schema gives. */
export type Parameter = Tree & { name: string; type?: string };

/** The start of the pattern of `sort`, which lists the fields. */
const SORTABLE = /^\^\(-\?\(((?:\\.|[^\\)])+)\)/;

function filterType(operators: ReadonlyMap<string, unknown>, types: SchemaTypes): string {
  if (operators.has('like')) return 'ApiTextFilter';
  const value = operators.get('ne');
  const isInstant = types.alternativesOf(value).some(({ format }) => format === 'date-time');
  return `${operators.has('gt') ? 'ApiRangeFilter' : 'ApiFilter'}<${types.of(value)}${isInstant ? ' | Date' : ''}>`;
}

function withSortType(parameter: Parameter): Parameter {
  const { pattern } = (parameter.schema ?? {}) as Tree;
  const [, choices] = (parameter.name === 'sort' && typeof pattern === 'string' && SORTABLE.exec(pattern)) || [];
  const fields = choices?.match(/(?:\\.|[^\\|])+/g)?.map((field) => quoted(field.replace(/\\(.)/g, '$1')));
  return fields ? { ...parameter, type: `ApiSort<${fields.join(' | ')}>`, explode: false, description: '' } : parameter;
}

/** The query parameters, with the filters and the `sort` of a `@Crud` list typed by field. */
export function withListTypes(parameters: readonly Parameter[], types: SchemaTypes): Parameter[] {
  // The parameters for single operators are for clients that cannot send an object.
  return parameters
    .filter((parameter) => !(OPERATOR_OF in parameter))
    .map((parameter) => {
      const operators = types.propertiesOf(parameter.schema);
      const isFilter = parameters.some((other) => other[OPERATOR_OF] === parameter.name);
      return isFilter
        ? { name: parameter.name, in: 'query', type: filterType(operators, types) }
        : withSortType(parameter);
    });
}
