import { isTextColumn, tenantTypeOf, type Column, type Table, type TenantType } from '../description/description.js';
import { isScalar } from '../description/shape.js';
import type { Report } from '../errors/report.js';
import { AUTO_KINDS, type AutoKind } from '../records/options.js';
import type { Class } from '../types/class.js';

interface Demand {
  fits(column: Column): boolean;
  types: string;
}

const isInteger = ({ field }: Column): boolean => isScalar(field.shape, 'int32', 'int64');
const INSTANT: Demand = { fits: ({ field }) => isScalar(field.shape, 'dateTime'), types: 't.dateTime' };
const NAME: Demand = {
  fits: (column) =>
    isInteger(column) ||
    isScalar(column.field.shape, 'uuid') ||
    (isTextColumn(column) && isScalar(column.field.shape, 'string', 'email', 'objectId')),
  types: 't.string, t.uuid, t.int32 or t.int64',
};
const DEMANDS: Record<AutoKind, Demand> = {
  tenant: NAME,
  createdBy: NAME,
  updatedBy: NAME,
  createdAt: INSTANT,
  updatedAt: INSTANT,
  deletedAt: INSTANT,
  sequence: { fits: isInteger, types: 't.int32 or t.int64' },
};

/** The message and the fix, if the column cannot be what it asks to be. */
function mistakeIn(column: Column, kind: AutoKind, isStandard: boolean): [string, string] | undefined {
  const { field, nullable, standard } = column;
  const demand = DEMANDS[kind];
  if (!demand.fits(column)) return [`A field with auto: '${kind}' cannot have this type.`, `Use ${demand.types}.`];
  if (field.write !== 'locked') return ['Postgres writes this field, so it is locked.', 'Remove its write rule.'];
  if (field.options.default !== undefined) return ['Postgres writes this field.', 'Remove its default.'];
  if (kind === 'tenant' && nullable) return ['Every row has a tenant.', 'Remove nullable and optional.'];
  if (kind === 'deletedAt' && !nullable)
    return ['It is null until the row is removed.', 'Make it nullable, and leave it out of the key.'];
  if (isStandard && !standard && kind !== 'sequence')
    return [`RootRow and TenantRow settle what '${kind}' would.`, 'Use @Repo for a table in a shape of your own.'];
  return undefined;
}

/** The columns of a row that Postgres writes, by their kind. */
export function autoColumns(row: Class, columns: readonly Column[], report: Report): Table['auto'] {
  const isStandard = columns.some(({ standard }) => standard);
  const found: { [Kind in AutoKind]?: Column } = {};
  for (const column of columns) {
    const { auto: kind, field } = column;
    const where = `${row.name}.${field.property}`;
    if (kind === undefined || !report.checkChoice(where, 'auto', kind, AUTO_KINDS)) continue;
    const earlier = found[kind]?.field.property;
    const mistake = column.standard ? undefined : mistakeIn(column, kind, isStandard);
    if (mistake) report.add('INVALID_TABLE', where, ...mistake);
    else if (earlier) report.add('INVALID_TABLE', where, `It and ${earlier} both have auto: '${kind}'.`, 'Keep one.');
    else found[kind] = column;
  }
  return found;
}

/** A caller has one tenant for all of the app's tables, so their tenant columns must agree. */
export function commonTenantType(tables: readonly Table[], report: Report): TenantType {
  const [first, ...others] = tables.flatMap(({ row, auto: { tenant } }) =>
    tenant ? { where: `${row.name}.${tenant.field.property}`, type: tenantTypeOf(tenant) } : [],
  );
  if (!first) return 'integer';
  for (const { where, type } of others.filter((other) => other.type !== first.type))
    report.add(
      'INVALID_TABLE',
      where,
      `This tenant is ${type}, but ${first.where} is ${first.type}.`,
      'Give all tenant columns of the app one type. That of TenantRow is t.int32.',
    );
  return first.type;
}
