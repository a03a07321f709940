import type { ChildList, Column, Table } from '../description/description.js';
import { isWritable } from '../description/shape.js';
import type { Report } from '../errors/report.js';
import { suggest } from '../errors/suggest.js';
import { isPlainObject } from '../json/plain-object.js';
import type { ChildListOptions, CrudOptions } from '../records/options.js';
import { casings } from '../syntax/casings.js';
import type { Class } from '../types/class.js';
import { modelOptions } from './object-shapes.js';
import type { Tables } from './tables.js';
import { force, LOAD_ORDER_FIX } from './type-refs.js';

const DEFAULT_MAX_ITEMS = 1000;

type Refuse = (message: string, fix: string) => undefined;

const propertyOf = ({ field }: Column): string => field.property;

function referenceOf(child: Table, parent: Table, by: string | undefined, refuse: Refuse): Column | undefined {
  const [from, to] = [child.row.name, parent.row.name];
  const all = child.columns.filter(({ references }) => references === parent);
  const [reference, another] = all.filter((column) => by === undefined || propertyOf(column) === by);
  const choice = `Write { many: ${from}, by: … } with one of: ${all.map(propertyOf).join(', ')}.`;
  // A reference that was refused is in the report already, with its cause.
  if (child.columns.some(({ field, references }) => !references && force(field.options.references) === parent.row))
    return undefined;
  if (all.length === 0)
    return refuse(`No field of ${from} references ${to}.`, `Give one the option references: () => ${to}.`);
  if (!reference) return refuse(`${from} has no field "${by}" that references ${to}.`, choice);
  if (another) return refuse(`Several fields of ${from} reference ${to}.`, choice);
  if (isWritable(reference.field, 'insert')) return reference;
  return refuse(`An insert cannot set ${from}.${propertyOf(reference)}.`, 'Make it @InsertOnly(), or a plain field.');
}

/** A key of two columns will do if one is the reference, as in (invoiceId, lineNumber). */
function keyOf({ key, row }: Table, reference: Column, refuse: Refuse): Column | undefined {
  const [own, another] = key.filter((column) => column !== reference);
  if (own && !another && !own.field.hidden) return own;
  return refuse(
    `${row.name} needs a visible key of one column, not counting ${propertyOf(reference)}, by which to name an item.`,
    'Give it one, such as @Locked() @Field(t.int32, { primary: true }) id.',
  );
}

function orderOf({ columns, row }: Table, { order = [] }: ChildListOptions, refuse: Refuse): string[] {
  const visible = columns.filter(({ field }) => !field.hidden).map(propertyOf);
  const terms = [order].flat().map(String);
  for (const name of terms.map((term) => term.replace(/^-/, '')).filter((each) => !visible.includes(each)))
    refuse(`${row.name} has no visible field "${name}" to order by.`, suggest(name, visible));
  return terms;
}

function childList(
  property: string,
  options: ChildListOptions,
  parent: Table,
  tables: Tables,
  refuse: Refuse,
): ChildList | undefined {
  const { renameAll } = modelOptions(parent.row);
  const wireName = (renameAll && casings[renameAll]?.(property)) ?? property;
  if (!/^[A-Za-z]\w*$/.test(property))
    return refuse('This cannot be the name of a list.', 'Use a letter, and then letters, digits and "_".');
  if (
    property in parent.row.prototype ||
    parent.shape.fields.some((field) => field.property === property || field.wireName === wireName)
  )
    return refuse(`${parent.row.name} has a field or member of this name.`, 'Give the list another.');
  const row = force(options.many);
  const table = typeof row === 'function' ? tables.add(row as Class) : undefined;
  if (!table)
    return refuse('This is not a row class.', `Pass a class that has @Schema, @SchemaRoot or @Repo. ${LOAD_ORDER_FIX}`);
  if (table.database !== parent.database)
    return refuse(
      `${table.row.name} is in another database than ${parent.row.name}, so they cannot be written all or none.`,
      'Put both in one database, or give each a @Crud of its own.',
    );
  const { maxItems = DEFAULT_MAX_ITEMS } = options;
  if (!Number.isInteger(maxItems) || maxItems < 1)
    return refuse(`maxItems cannot be ${maxItems}.`, 'Use a whole number from 1.');
  const order = orderOf(table, options, refuse);
  const reference = referenceOf(table, parent, options.by, refuse);
  const key = reference && keyOf(table, reference, refuse);
  return key && { property, wireName, table, reference, key, order, maxItems };
}

/** The lists that `@Crud({ children })` declares, without those that are mistaken. */
export function childLists(
  declared: CrudOptions['children'] = {},
  parent: Table,
  { controller, tables, report }: { controller: string; tables: Tables; report: Report },
): ChildList[] {
  if (!isPlainObject(declared)) {
    report.add('INVALID_OPTION', controller, 'children is not an object of lists.', 'Write children: { lines: Line }.');
    return [];
  }
  const lists: ChildList[] = [];
  for (const [name, given] of Object.entries(declared)) {
    const where = `${controller}, children.${name}`;
    const refuse: Refuse = (message, fix) => void report.add('INVALID_OPTION', where, message, fix);
    const options = (isPlainObject(given) ? given : { many: given }) as ChildListOptions;
    report.checkOptions(where, 'A list of children', options, ['many', 'by', 'order', 'maxItems']);
    const list = childList(name, options, parent, tables, refuse);
    const twin = lists.find(({ reference, wireName }) => reference === list?.reference || wireName === list?.wireName);
    if (twin) refuse(`It has the same rows as ${twin.property}, or the same name on the wire.`, 'Keep one of them.');
    else if (list) lists.push(list);
  }
  return lists;
}
