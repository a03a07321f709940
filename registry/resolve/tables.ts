import { DEFAULT_DATABASE, tenantTypeOf, type Column, type Table } from '../description/description.js';
import type { ObjectShape } from '../description/shape.js';
import type { Report } from '../errors/report.js';
import { suggest } from '../errors/suggest.js';
import { ownRecord, type TableRecord } from '../records/records.js';
import { casings } from '../syntax/casings.js';
import { lineage, type Class } from '../types/class.js';
import { autoColumns } from './auto-columns.js';
import { recordFollowed } from './changes.js';
import { checkIdentifier, columnOf, keyFields } from './columns.js';
import { hasHistory } from './history.js';
import { isModel } from './object-shapes.js';
import { resolveRules } from './row-rules.js';
import { checkSearch } from './search.js';
import type { Shapes } from './site.js';
import { force, LOAD_ORDER_FIX } from './type-refs.js';

/** If an app has a `@SchemaRoot` table of this name, its rows are the tenants. */
const TENANTS_TABLE = 'sys_client';

const BASES = {
  tenant: ['@Schema', 'extends TenantRow'],
  root: ['@SchemaRoot', 'extends RootRow'],
  plain: ['@Repo', 'extends neither TenantRow nor RootRow'],
};

function indexesOf(row: Class, columns: readonly Column[], { options }: TableRecord, report: Report): Table['indexes'] {
  const columnFor = (property: string): Column[] => {
    const found = columns.filter(({ field }) => field.property === property);
    if (found.length === 0)
      report.add(
        'INVALID_TABLE',
        row.name,
        `There is no field "${property}" to index.`,
        suggest(
          property,
          columns.map(({ field }) => field.property),
        ),
      );
    return found;
  };
  return [
    ...columns
      .filter(({ field }) => field.options.unique)
      .map((column) => ({
        columns: [column],
        unique: true,
        ignoresCase: column.field.options.unique === 'ignoreCase',
      })),
    ...columns
      // Every index of a tenant table starts with the tenant, so that column needs none of its own.
      .filter(({ field: { options }, auto }) => options.index ?? (options.references && auto !== 'tenant'))
      .map((column) => ({ columns: [column], unique: false })),
    ...(options.unique ?? []).map((group) => ({ columns: [group].flat().flatMap(columnFor), unique: true })),
    ...(options.index ?? []).map((group) => ({ columns: [group].flat().flatMap(columnFor), unique: false })),
  ];
}

function isManaged(row: Class, { kind, options: { managed = true } }: TableRecord, report: Report): boolean {
  if (typeof managed !== 'boolean')
    report.add('INVALID_OPTION', row.name, `managed cannot be ${JSON.stringify(managed)}.`, 'Use true or false.');
  if (managed === false && kind !== 'plain')
    report.add(
      'INVALID_TABLE',
      row.name,
      'Corbel makes the standard columns, so it manages their table.',
      'Use @Repo, and declare the columns that the table has.',
    );
  return managed !== false;
}

/** The caller's tenant goes without saying, so it is part of the key only where it is the whole of it. */
function keyOf(primary: readonly Column[], tenant: Column | undefined): Pick<Table, 'key' | 'isKeyPerTenant'> {
  const key = primary.filter((column) => column !== tenant);
  if (!tenant || key.length === 0) return { key: primary, isKeyPerTenant: false };
  return { key, isKeyPerTenant: primary.includes(tenant) || !key.some(({ generated }) => generated) };
}

/** The tables of one app: the row classes that it names, and those that they refer to. */
export class Tables {
  private readonly tables = new Map<Class, Table>();
  private readonly report: Report;

  constructor(private readonly shapes: Shapes) {
    this.report = shapes.report;
  }

  /** Undefined if the class is not a row. */
  add(row: Class): Table | undefined {
    const record = ownRecord(row)?.table;
    if (!record || this.tables.has(row)) return this.tables.get(row);
    const { name } = row;
    if (!isModel(row))
      return void this.report.add('INVALID_TABLE', name, 'The row has no fields.', 'Give its properties @Field.');
    const table = this.describe(row, record);
    this.tables.set(row, table);
    for (const column of table.columns) if ('references' in column.field.options) this.link(table, column);
    return table;
  }

  finish(): Table[] {
    const tables = [...this.tables.values()];
    const owners = new Map<string, Table>();
    for (const table of tables) {
      const key = JSON.stringify([table.database, table.schema, table.name]);
      const earlier = owners.get(key);
      if (earlier)
        this.report.add(
          'DUPLICATE_NAME',
          table.row.name,
          `It and ${earlier.row.name} are both the table ${table.schema}.${table.name}.`,
          'Give one another table name.',
        );
      owners.set(key, table);
      const { tenant } = table.auto;
      if (tenant && tenantTypeOf(tenant) === 'integer' && (table.isStandard || !tenant.references))
        tenant.references = tables.find(
          ({ isStandard, auto, name, database }) =>
            isStandard && !auto.tenant && name === TENANTS_TABLE && database === table.database,
        );
    }
    resolveRules(tables, this.report);
    recordFollowed(tables);
    return tables;
  }

  private describe(row: Class, record: TableRecord): Table {
    const { report } = this;
    const { kind, pgSchema: schema = 'public', options } = record;
    const { table: name = casings.snake_case(row.name), database = DEFAULT_DATABASE } = options;
    const [decorator = '', base] = BASES[kind];
    report.checkOptions(row.name, decorator, options, ['table', 'database', 'unique', 'index', 'managed']);
    for (const identifier of [schema, name]) checkIdentifier(identifier, row.name, report);
    if (
      (lineage(row)
        .map((owner) => ownRecord(owner)?.standardColumns)
        .findLast(Boolean) ?? 'plain') !== kind
    ) {
      report.add(
        'INVALID_TABLE',
        row.name,
        `${decorator} needs a class that ${base}.`,
        'Change the base class or the decorator.',
      );
    }

    const shape = this.shapes.resolve(row, { where: row.name }) as ObjectShape;
    const isStandard = kind !== 'plain';
    const key = keyFields(shape.fields);
    const columns = shape.fields.map((field) => columnOf(field, row, isStandard, key.includes(field), report));
    for (const column of columns.filter((each) => columns.find((other) => other.name === each.name) !== each)) {
      report.add(
        'DUPLICATE_NAME',
        `${row.name}.${column.field.property}`,
        `Two fields are the column ${column.name}.`,
        'Give one the option column.',
      );
    }
    const primary = columns.filter(({ field }) => key.includes(field));
    const auto = autoColumns(row, columns, report);
    checkSearch(row, columns, primary.length > 0, report);
    return {
      row,
      isStandard,
      isManaged: isManaged(row, record, report),
      database,
      schema,
      name,
      shape,
      columns,
      ...keyOf(primary, auto.tenant),
      auto,
      removal: auto.deletedAt ?? columns.find(({ standard, name }) => standard && name === 'status'),
      hasHistory: hasHistory(row, primary, report),
      indexes: indexesOf(row, columns, record, report),
      rules: [],
    };
  }

  private link(table: Table, column: Column): void {
    const refuse = (message: string, fix: string): void =>
      this.report.add('INVALID_TABLE', `${table.row.name}.${column.field.property}`, message, fix);
    const row = force(column.field.options.references);
    const target = typeof row === 'function' ? this.add(row as Class) : undefined;
    if (!target) return refuse('It references something that is not a row class.', LOAD_ORDER_FIX);
    const [key] = target.key;
    const family = (sqlType: string): string =>
      sqlType
        .replace(/^character varying.*/, 'text')
        .replace(/^numeric.*/, 'numeric')
        .replace('bigint', 'integer');
    if (target.database !== table.database)
      return refuse(`${target.row.name} is in another database.`, 'Remove references.');
    if (!key || target.key.length > 1)
      return refuse(`${target.row.name} has no key of one column.`, 'Remove references.');
    if (family(key.sqlType) !== family(column.sqlType))
      return refuse(
        `It is ${column.sqlType}, but the key of ${target.row.name} is ${key.sqlType}.`,
        'Give it the same type, such as t.int32.',
      );
    if (target.auto.tenant && !table.auto.tenant) {
      return refuse(
        `A shared row that points at ${target.row.name} would tell every tenant that the row exists.`,
        table.isManaged
          ? `Give ${table.row.name} a field with auto: 'tenant', or make it a @Schema row.`
          : `Give ${table.row.name} a field with auto: 'tenant'. Until its table can have one, remove references and onDelete; Postgres keeps its foreign key.`,
      );
    }
    if (target.auto.tenant && (column.auto === 'tenant') !== (key.auto === 'tenant'))
      return refuse(
        `Only one of it and the key of ${target.row.name} is a tenant, and a reference stays within its tenant.`,
        'Remove references.',
      );
    column.references = target;
  }
}
