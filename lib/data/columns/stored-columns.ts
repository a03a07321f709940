import type { TablePlace } from '../sql/sql-text.js';

export type Query = (sql: string, parameters: unknown[]) => Promise<unknown>;

/** A column's type as Postgres has it. A domain counts as the type that it is made from. */
export interface StoredType {
  /** As `format_type` spells it. */
  readonly sqlType: string;
  /** The name in the catalogue, which has no sizes: `int4`, `citext`, `Role`. */
  readonly name?: string;
  /** For a cast that means the same on any search path, and cuts nothing off. */
  readonly qualified?: string;
  readonly isDomain?: boolean;
  /** Postgres cannot sort it, or cannot read an operand for it: `xml`, `point`, a composite type. */
  readonly isUnordered?: boolean;
  /** Of an enum, in its order. */
  readonly labels?: readonly string[];
  /** Of an array. */
  readonly item?: StoredType;
  /** What parts its values in an array. */
  readonly delimiter?: string;
  /** Of `money`, where the server's locale reads `1.5` as one and a half: the digits after the point. */
  readonly moneyScale?: number;
}

export interface StoredColumn {
  readonly schema: string;
  readonly table: string;
  readonly name: string;
  readonly type: StoredType;
  readonly nullable: boolean;
  /** It is `GENERATED ALWAYS`, as an identity or from an expression, so no statement may give it a value. */
  readonly isComputed: boolean;
}

interface TypeRow extends Omit<StoredType, 'labels' | 'item' | 'moneyScale'> {
  key: string;
  /** The key of a domain's base, or of an array's item. */
  inner: string | null;
  notNull: boolean;
  labels: string[] | null;
  oneInMoney: string | null;
}

const COLUMNS = `
SELECT nspname AS schema, relname AS "table", attname AS name, atttypid::text AS oid, atttypmod AS size,
  attnotnull AS "notNull", attgenerated <> '' OR attidentity = 'a' AS "isComputed"
FROM pg_attribute JOIN pg_class c ON c.oid = attrelid JOIN pg_namespace n ON n.oid = relnamespace
WHERE (nspname, relname) IN (SELECT * FROM unnest($1::name[], $2::name[])) AND attnum > 0 AND NOT attisdropped
ORDER BY attrelid, attnum`;

const TYPES = `
WITH RECURSIVE wraps AS NOT MATERIALIZED (
  SELECT oid, CASE typtype WHEN 'd' THEN typbasetype ELSE typelem END AS inner_oid, CASE typtype WHEN 'd' THEN typtypmod END AS inner_size
  FROM pg_type WHERE typtype = 'd' OR typoutput = 'array_out'::regproc),
used (oid, size) AS (
  SELECT * FROM unnest($1::oid[], $2::integer[])
  UNION SELECT inner_oid, coalesce(inner_size, size) FROM used JOIN wraps USING (oid))
SELECT t.oid || ' ' || size AS key, inner_oid || ' ' || coalesce(inner_size, size) AS "inner",
  format_type(t.oid, size) AS "sqlType", typname AS name, format('%I.%I', nspname, typname) AS qualified,
  typtype = 'd' AS "isDomain", typnotnull AS "notNull", typdelim::text AS delimiter,
  typtype NOT IN ('e', 'r', 'm') AND t.oid NOT IN ('varchar'::regtype, 'cidr'::regtype) AND NOT EXISTS (
    SELECT FROM pg_opclass JOIN pg_am am ON am.oid = opcmethod JOIN pg_operator ON oprleft = opcintype AND oprright = opcintype
    WHERE amname = 'btree' AND opcdefault AND opcintype = t.oid AND oprname = '<') AS "isUnordered",
  CASE typtype WHEN 'e' THEN ARRAY(SELECT enumlabel::text FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder) END AS labels,
  CASE t.oid WHEN 'money'::regtype THEN 1::money::text END AS "oneInMoney"
FROM used JOIN pg_type t USING (oid) JOIN pg_namespace n ON n.oid = typnamespace LEFT JOIN wraps ON wraps.oid = t.oid`;

type ColumnRow = Omit<StoredColumn, 'type' | 'nullable'> & { oid: string; size: number; notNull: boolean };

function moneyScaleOf(one: string | null): number | undefined {
  const [, point = '.', zeros = ''] = /1(\D+)(0+)/.exec(one ?? '') ?? [];
  return one !== null && point === '.' ? zeros.length : undefined;
}

function typeOf(key: string, rows: ReadonlyMap<string, TypeRow>): StoredType & { notNull: boolean } {
  const { key: own, inner, labels, oneInMoney, ...row } = rows.get(key) as TypeRow;
  if (inner === null) return { ...row, labels: labels ?? undefined, moneyScale: moneyScaleOf(oneInMoney) };
  const wrapped = typeOf(inner, rows);
  return row.isDomain
    ? { ...wrapped, isDomain: true, notNull: row.notNull || wrapped.notNull }
    : { sqlType: `${wrapped.sqlType}[]`, qualified: row.qualified, item: wrapped, notNull: false };
}

/** The columns that these tables or views really have, each table's in its order. */
export async function storedColumns(tables: readonly TablePlace[], query: Query): Promise<StoredColumn[]> {
  const places = [tables.map(({ schema }) => schema), tables.map(({ name }) => name)];
  const columns = (await query(COLUMNS, places)) as ColumnRow[];
  // Each once, or the estimate of a large schema would have Postgres compile the query.
  const asked = [...new Map(columns.map((column) => [`${column.oid} ${column.size}`, column])).values()];
  const types = (await query(TYPES, [asked.map(({ oid }) => oid), asked.map(({ size }) => size)])) as TypeRow[];
  const byKey = new Map(types.map((row) => [row.key, row]));
  return columns.map(({ oid, size, notNull, ...column }) => {
    const type = typeOf(`${oid} ${size}`, byKey);
    return { ...column, type, nullable: !notNull && !type.notNull };
  });
}

export const storedColumnOf = (
  found: readonly StoredColumn[],
  table: TablePlace,
  name: string,
): StoredColumn | undefined =>
  found.find((each) => each.name === name && each.table === table.name && each.schema === table.schema);

export const holdsText = ({ sqlType, name }: StoredType): boolean =>
  /^(text|name|bpchar|character( varying)?(\(\d+\))?)$/.test(sqlType) || name === 'citext';

export const holdsJson = ({ sqlType }: StoredType): boolean => sqlType === 'json' || sqlType === 'jsonb';
