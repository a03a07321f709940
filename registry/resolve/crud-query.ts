import {
  DEFAULT_PAGE_SIZE,
  isTextColumn,
  MAX_SEARCH_LENGTH,
  searchedColumns,
  type Column,
  type Table,
} from '../description/description.js';
import { bare, isScalar, type FieldShape, type ObjectShape, type Shape } from '../description/shape.js';
import { ownRecord } from '../records/records.js';
import { escapePattern } from '../syntax/escape-pattern.js';
import { COMMA_SEPARATED } from '../types/comma-separated.js';
import { SHORTHAND } from '../types/rules.js';
import type { Shapes } from './site.js';

const MAX_PAGE_SIZE = 200;
const MAX_LIST_LENGTH = 100;
const MAX_SORT_FIELDS = 4;
const PAGING = ['sort', 'limit', 'cursor'];

function optionalField(property: string, shape: Shape, wireName: string = property): FieldShape {
  return { property, wireName, shape, optional: true, hidden: false, options: {} };
}

const objectOf = (fields: FieldShape[]): ObjectShape => ({
  kind: 'object',
  fields,
  unknown: 'reject',
  instantiate: false,
});

/** A hidden field could be guessed through a filter or an order, so clients get neither. */
function listedColumns({ columns }: Table): Column[] {
  return columns.filter(({ field, sqlType }) => !field.hidden && sqlType !== 'jsonb');
}

/** One named schema for each kind of value keeps the document, and the work at boot, small. */
function operatorsOf(column: Column, shapes: Shapes): Shape {
  const inner = bare(column.field.shape);
  const isFreeText = isTextColumn(column) && inner.kind === 'scalar';
  const value = isFreeText ? shapes.scalar('string') : inner;
  const list = shapes.refine({ kind: 'array', items: value }, { maxItems: MAX_LIST_LENGTH }, false, '');
  const isOrdered = value.kind === 'scalar' && !isScalar(value, 'boolean');
  const fields = [
    ...['eq', 'ne', ...(isOrdered ? ['gt', 'gte', 'lt', 'lte'] : [])].map((operator) => optionalField(operator, value)),
    ...['in', 'notIn'].map((operator) => optionalField(operator, list)),
    ...(isFreeText ? ['like', 'notLike', 'ilike', 'notIlike', 'contains'] : []).map((operator) =>
      optionalField(operator, value),
    ),
    optionalField('isNull', shapes.scalar('boolean')),
  ];
  const rules = { [SHORTHAND]: 'eq' };
  const name = value.kind === 'scalar' ? `Filter_${value.scalar}` : undefined;
  return shapes.once(value, ['filter'], () => ({
    kind: 'refined',
    name,
    inner: objectOf(fields),
    rules,
    nullable: false,
  }));
}

function pagingFields({ row }: Table, shapes: Shapes): FieldShape[] {
  const limit = { minimum: 1, maximum: MAX_PAGE_SIZE, default: DEFAULT_PAGE_SIZE };
  const cursor = { description: 'The `next` of the page before.' };
  return [
    optionalField('limit', shapes.refine(shapes.scalar('int32'), limit, false, row.name)),
    optionalField('cursor', shapes.refine(shapes.scalar('string'), cursor, false, row.name)),
  ];
}

/** Only a row with searchable fields has it, so on any other a field called `search` keeps its filter. */
function searchFields(table: Table, shapes: Shapes): FieldShape[] {
  const names = searchedColumns(table).map(({ field }) => `\`${field.wireName}\``);
  if (names.length === 0) return [];
  const description = `Words, each of which must begin a word of ${names.join(' or ')}, in any order. Case, accents and punctuation are ignored.`;
  const rules = { maxLength: MAX_SEARCH_LENGTH, description };
  return [optionalField('search', shapes.refine(shapes.scalar('string'), rules, false, table.row.name))];
}

/** The query string of pages that have one order and no filter. */
export const pageQueryShape = (table: Table, shapes: Shapes): Shape => objectOf(pagingFields(table, shapes));

/** The query string of a `@Crud` list: `?total[gte]=5&sort=-createdAt&limit=20&cursor=…`. */
export function listQueryShape(table: Table, shapes: Shapes): Shape {
  const columns = listedColumns(table);
  const sortable = `-?(${columns.map(({ field }) => escapePattern(field.wireName)).join('|')})`;
  const described = (shape: Shape, rules: object): Shape => shapes.refine(shape, { ...rules }, false, table.row.name);
  // A reader of the document looks for the row's own fields first.
  const isStandard = ({ field }: Column): number =>
    Number(Boolean(field.owner && ownRecord(field.owner)?.standardColumns));
  const search = searchFields(table, shapes);
  const taken = [...PAGING, ...search.map(({ property }) => property)];
  const filters = columns
    .toSorted((a, b) => isStandard(a) - isStandard(b))
    .filter(({ field }) => !taken.includes(field.wireName) && !taken.includes(field.property))
    .map((column) => {
      const { property, wireName } = column.field;
      const description = `An object of operators, such as \`{"eq": x}\`. In a URL that is \`${wireName}[eq]=x\`, or just \`${wireName}=x\`.`;
      return optionalField(property, described(operatorsOf(column, shapes), { description }), wireName);
    });
  return objectOf([
    ...pagingFields(table, shapes),
    optionalField(
      'sort',
      described(shapes.scalar('string'), {
        pattern: `^(${sortable}(,${sortable}){0,${MAX_SORT_FIELDS - 1}})?$`,
        [COMMA_SEPARATED]: true,
        description: 'Fields separated by commas; a leading "-" sorts one in descending order.',
      }),
    ),
    ...search,
    ...filters,
  ]);
}
