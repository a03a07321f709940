import { tenantTypeOf, type Column, type TenantType } from '../../../registry/description/description.js';
import { isNullable, isWritable } from '../../../registry/description/shape.js';
import { typeSourceFor } from '../columns/field-types.js';
import type { StoredColumn } from '../columns/stored-columns.js';
import { typeMismatch } from '../columns/type-mismatch.js';
import { quoteName, tableName } from '../sql/sql-text.js';
import { toRun, type Comparison } from './comparison.js';
import { reportMissingColumns } from './misspelt-names.js';
import { isView, labelOf } from './relations.js';

/** SQL compares and assigns a tenant or an author with no cast. `char(n)` is then compared exactly, as text. */
const NAME_TYPES: Readonly<Record<TenantType, RegExp>> = {
  integer: /^(smallint|integer|bigint)$/,
  uuid: /^uuid$/,
  text: /^(text|character( varying)?(\(\d+\))?|(.+\.)?citext)$/,
};

function compareType({ findings }: Comparison, column: Column, stored: StoredColumn): void {
  const { auto } = column;
  const subject = `The column ${stored.table}.${stored.name}`;
  const isName = auto === 'tenant' || auto === 'createdBy' || auto === 'updatedBy';
  if (isName && !NAME_TYPES[tenantTypeOf(column)].test(stored.type.sqlType)) {
    const fits = Object.values(NAME_TYPES).some((pattern) => pattern.test(stored.type.sqlType));
    const fix = fits ? `Use ${typeSourceFor(stored.type)}.` : 'Use a column of text, integers or UUIDs.';
    return findings.stop(
      `${subject} is ${stored.type.sqlType}, and auto: '${auto}' needs the field's own type.`,
      fix,
      column,
    );
  }
  if (auto && auto !== 'sequence' && stored.isComputed)
    return findings.stop(
      `${subject} is generated, so it cannot be written.`,
      'Use @Locked() in place of auto.',
      column,
    );
  const mismatch = typeMismatch(column, stored);
  if (mismatch) findings.stopIf(mismatch.effect !== 'narrower', mismatch.message, mismatch.fix, column);
}

function compareNulls({ table, findings }: Comparison, column: Column, { nullable }: StoredColumn): void {
  const subject = `The column ${table.name}.${column.name}`;
  if (column.auto === 'deletedAt' && !nullable)
    findings.stop(`${subject} is NOT NULL, so every row would count as removed.`, 'Remove auto.', column);
  else if (!nullable && isNullable(column.field.shape) && column.field.write !== 'locked' && column.sqlType !== 'jsonb')
    findings.warn(`${subject} is NOT NULL, so a null is refused.`, 'Remove nullable.', column);
  if (!nullable || column.nullable || isNullable(column.field.shape) || table.key.includes(column)) return;
  if (column.auto === 'tenant')
    findings.warn(`${subject} allows NULL, and no tenant sees such a row.`, 'Make the column NOT NULL.', column);
  else
    findings.warn(
      `${subject} allows NULL, and a list leaves out such a row.`,
      'Add nullable: true, or make the column NOT NULL.',
      column,
    );
}

/** A class may map a part of a table in order to read it, so this stops only an app that offers to insert. */
function compareRequired(comparison: Comparison, suggested: readonly string[]): void {
  const { table, relation, stored, served, isReadOnly, findings } = comparison;
  const isServed = served.includes('INSERT');
  const mayInsert = relation.columns.some(({ rights }) => rights.includes('INSERT')) && !isReadOnly;
  if (!isServed && !(mayInsert && table.columns.some(({ field }) => isWritable(field, 'insert')))) return;
  for (const { name, nullable, type } of stored) {
    if (nullable || suggested.includes(name) || relation.columns.some((each) => each.name === name && each.isFilled))
      continue;
    const column = table.columns.find((each) => each.name === name);
    const subject = `The column ${table.name}.${name} is required and has no default`;
    const fails = relation.hasInsertTrigger ? 'an insert fails unless a trigger fills it' : 'every insert fails';
    const isFatal = isServed && !relation.hasInsertTrigger;
    if (!column) {
      findings.stopIf(
        isFatal,
        `${subject}, and no field fills it, so ${fails}.`,
        `Add a field of ${typeSourceFor(type)} for it.`,
      );
    } else if (column.auto || (column.field.fallback && !column.generated)) continue;
    else if (!isWritable(column.field, 'insert')) {
      const fix = 'Give the column a default, or use @InsertOnly(), with an initialiser if the app makes the value.';
      findings.stopIf(isFatal, `${subject}, and an insert cannot set the field, so ${fails}.`, fix, column);
    } else if (column.field.optional && !relation.hasInsertTrigger)
      findings.warn(
        `${subject}, so an insert without it is refused.`,
        'Remove optional, or give the field a default.',
        column,
      );
  }
}

/** Gives whether every field has a column. */
export function compareColumns(comparison: Comparison): boolean {
  const { table, relation, stored } = comparison;
  const missing: Column[] = [];
  for (const column of table.columns) {
    const found = stored.find(({ name }) => name === column.name);
    if (found) compareType(comparison, column, found);
    else missing.push(column);
    // Postgres calls every column of a view nullable.
    if (found && !isView(relation)) compareNulls(comparison, column, found);
  }
  const suggested = reportMissingColumns(comparison, missing);
  if (!isView(relation)) compareRequired(comparison, suggested);
  return missing.length === 0;
}

/** Under citext or a loose collation, `acme` and `ACME` would be one tenant to a policy, a unique index or a foreign key. */
export function checkTenantIsExact({ table, relation, stored, findings }: Comparison): void {
  const { tenant } = table.auto;
  const isCitext = stored.some(({ name, type }) => name === tenant?.name && type.name === 'citext');
  const isLoose = relation.columns.some(({ name, isDeterministic }) => name === tenant?.name && !isDeterministic);
  if (!tenant || isView(relation) || !(isCitext || isLoose)) return;
  findings.stop(
    `The column ${labelOf(table)}.${tenant.name} ${isCitext ? 'is citext' : 'has a collation that is not deterministic'}, so tenants whose names differ only slightly would not be kept apart.`,
    toRun(
      `ALTER TABLE ${tableName(table)} ALTER COLUMN ${quoteName(tenant.name)} TYPE text COLLATE "default";`,
      'Spell each tenant in one way. Then, as its owner and at a quiet time, since it rebuilds the indexes',
    ),
    tenant,
  );
}
