import type { Tree } from '../pieces/piece.js';
import type { SchemaTypes } from './schema-types.js';
import { quoted } from './source-text.js';

/** A parameter of the document. `type` is set where the client has a better one than its schema gives. */
export type Parameter = Tree & { name: string; type?: string };

const OPERATOR_KEY = /^(.+)\[(eq|ne|gte?|lte?|in|notIn|isNull|i?like|not(?:Like|Ilike)|contains)\](?:\[\])?$/;
/** The start of the pattern of `sort`, which lists the fields. */
const SORTABLE = /^\^\(-\?\(((?:\\.|[^\\)])+)\)/;

/** The schema of each operator, by field. The document may have a parameter for each field, or for each operator. */
function filtersIn(parameters: readonly Parameter[], types: SchemaTypes): Map<string, Map<string, unknown>> {
  const filters = new Map<string, Map<string, unknown>>();
  for (const { name, schema } of parameters) {
    const [, field = name, operator] = OPERATOR_KEY.exec(name) ?? [];
    const operators = operator ? new Map([[operator, schema]]) : types.propertiesOf(schema);
    filters.set(field, new Map([...(filters.get(field) ?? []), ...operators]));
  }
  return new Map([...filters].filter(([, operators]) => ['ne', 'notIn', 'isNull'].every((one) => operators.has(one))));
}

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

/** The query parameters, with one for each field that a `@Crud` list filters by, and `sort` typed by those fields. */
export function withListTypes(parameters: readonly Parameter[], types: SchemaTypes): Parameter[] {
  const filters = filtersIn(parameters, types);
  const byName = parameters.map((parameter): [string, Parameter] => {
    const name = OPERATOR_KEY.exec(parameter.name)?.[1] ?? parameter.name;
    const operators = filters.get(name);
    return operators
      ? [name, { name, in: 'query', type: filterType(operators, types) }]
      : [parameter.name, withSortType(parameter)];
  });
  return [...new Map(byName).values()];
}
