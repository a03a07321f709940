import type { ChildList, Served, Table } from '../description/description.js';
import { isWritable, type FieldShape, type ObjectShape, type Shape } from '../description/shape.js';
import type { Report } from '../errors/report.js';
import { casings } from '../syntax/casings.js';
import type { JsonSchema } from '../types/rules.js';
import { t } from '../types/t.js';
import { forUpdate } from './object-shapes.js';
import type { Shapes } from './site.js';

const REPLACES =
  'Replaces the list: an item with a known key is updated, a new one is inserted, and the rest are removed. Left out, the list is unchanged.';
const REPEATABLE = 'It cannot be changed, but may be sent back as it was read.';

const withRules = (inner: Shape, rules: JsonSchema): Shape => ({ kind: 'refined', inner, rules, nullable: false });

/** Two controllers may declare the same lists, so these are told apart by their definitions, once all are known. */
const named = (base: ObjectShape, name: string, fields: FieldShape[], shapes: Shapes): ObjectShape =>
  shapes.once(fields, [], () => ({ ...base, name, fields, instantiate: false }));

const listField = ({ property, wireName }: ChildList, shape: Shape, optional: boolean): FieldShape => ({
  property,
  wireName,
  shape,
  optional,
  hidden: false,
  options: {},
});

function rowInput({ row }: Table, write: 'insert' | 'update', shapes: Shapes): ObjectShape {
  return shapes.resolve(write === 'insert' ? t.insertRow(row) : t.updateRow(row), { where: row.name }) as ObjectShape;
}

function repeatable(field: FieldShape): FieldShape {
  const optional = forUpdate(field);
  return { ...optional, shape: withRules(optional.shape, { readOnly: true, description: REPEATABLE }) };
}

function newItem(parent: Table, list: ChildList, shapes: Shapes): ObjectShape {
  const base = rowInput(list.table, 'insert', shapes);
  const fields = base.fields.filter(({ property }) => property !== list.reference.field.property);
  return named(base, `${parent.shape.name}${casings.PascalCase(list.property)}ItemInsert`, fields, shapes);
}

/** Where callers choose the keys, only the stored list shows whether such an item is new, so it may have what a new one has. */
function keyedItem(parent: Table, list: ChildList, shapes: Shapes): ObjectShape {
  const { table, key, reference } = list;
  const mayBeNew = isWritable(key.field, 'insert');
  const fields = table.shape.fields.flatMap((field) => {
    if (field === key.field) return { ...forUpdate(field), optional: false, readOnly: false };
    const isSettable = isWritable(field, 'update') || (mayBeNew && isWritable(field, 'insert'));
    if (isSettable && field !== reference.field) return forUpdate(field);
    return field.hidden ? [] : repeatable(field);
  });
  return named(table.shape, `${parent.shape.name}${casings.PascalCase(list.property)}ItemUpdate`, fields, shapes);
}

/** A row as it is sent with its lists, named as in `InvoiceWithLines`. */
export function shapeWithLists({ shape }: Table, lists: readonly ChildList[], shapes: Shapes): ObjectShape {
  if (lists.length === 0) return shape;
  const name = `${shape.name}With${lists.map(({ property }) => casings.PascalCase(property)).join('And')}`;
  const fields = lists.map((list) => listField(list, { kind: 'array', items: list.table.shape, isWhole: true }, false));
  return named(shape, name, [...shape.fields, ...fields], shapes);
}

export function insertShape({ table, shape, children }: Served, shapes: Shapes): Shape {
  const base = rowInput(table, 'insert', shapes);
  if (children.length === 0) return base;
  const lists = children.map((list) => {
    const items = newItem(table, list, shapes);
    return listField(list, withRules({ kind: 'array', items }, { maxItems: list.maxItems }), true);
  });
  return named(base, `${shape.name}Insert`, [...base.fields, ...lists], shapes);
}

/** No request can give a read-only field a value, so something else must. */
export function warnOfUnfilledFields({ table }: Served, label: string, report: Report): void {
  for (const { field, nullable } of table.columns) {
    if (!field.readOnly || nullable || field.fallback || !isWritable(field, 'insert')) continue;
    report.warnings.push(
      `${table.row.name}.${field.property} is readOnly and has no default, so ${label} refuses every row. ` +
        'Give it a default, make it nullable, or set it in a method that takes @Generated().',
    );
  }
}

/** With lists, it takes all that a GET gives. */
export function updateShape({ table, shape, children }: Served, shapes: Shapes): Shape {
  const base = rowInput(table, 'update', shapes);
  if (children.length === 0) return base;
  const fixed = table.shape.fields.filter((field) => !field.hidden && !isWritable(field, 'update')).map(repeatable);
  const lists = children.map((list) => {
    const items: Shape = {
      kind: 'keyed',
      key: list.key.field.wireName,
      withKey: keyedItem(table, list, shapes),
      withoutKey: newItem(table, list, shapes),
    };
    const rules = { maxItems: list.maxItems, description: REPLACES };
    return listField(list, withRules({ kind: 'array', items }, rules), true);
  });
  return named(base, `${shape.name}Update`, [...base.fields, ...lists, ...fixed], shapes);
}
