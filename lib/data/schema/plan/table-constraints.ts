import { unquoteName } from '../../sql/sql-text.js';

// A table's indexes and constraints, whoever made them, in enough detail to tell what job they do.

export interface FoundIndex {
  name: string;
  /** Those of its parts on a partitioned table, which are the names that errors give. */
  partNames: string[];
  isUnique: boolean;
  isPrimary: boolean;
  isDeferrable: boolean;
  /** It is a btree, and so serves an order. */
  isOrdered: boolean;
  /** `column` is null for an expression. */
  keys: { column: string | null; sql: string; ignoresCase: boolean }[];
  predicate: string | null;
}

/** A foreign key, a check or an exclusion. Only a foreign key has a target. */
export interface FoundConstraint {
  name: string;
  columns: string[];
  target: { schema: string; name: string; columns: string[] } | null;
  /** `restrict` also stands for NO ACTION. */
  onDelete: 'restrict' | 'cascade' | 'set null' | 'set default';
  cascadesUpdates: boolean;
  timing: '' | 'DEFERRABLE' | 'DEFERRABLE INITIALLY DEFERRED';
}

const namesOf = (numbers: string, table: string): string =>
  `ARRAY(SELECT attname FROM unnest(${numbers}) WITH ORDINALITY part (number, place)
    JOIN pg_attribute ON attrelid = ${table} AND attnum = number ORDER BY place)`;

/** The valid indexes of the table `t`. */
export const FOUND_INDEXES = `(
  SELECT coalesce(json_agg(json_build_object(
    'name', i.relname,
    'partNames', ARRAY(SELECT part.relname FROM pg_class part
      WHERE i.relkind = 'I' AND part.oid IN (SELECT relid FROM pg_partition_tree(i.oid) WHERE level > 0)),
    'isUnique', indisunique, 'isPrimary', indisprimary, 'isDeferrable', NOT indimmediate,
    'isOrdered', i.relam = (SELECT oid FROM pg_am WHERE amname = 'btree'),
    'keys', (
      SELECT json_agg(json_build_object('column', attname, 'sql', pg_get_indexdef(i.oid, place + 1, true),
        'ignoresCase', EXISTS (SELECT FROM pg_opclass WHERE oid = indclass[place] AND opcname = 'citext_ops')
          OR EXISTS (SELECT FROM pg_collation WHERE oid = indcollation[place] AND NOT collisdeterministic)) ORDER BY place)
      FROM generate_series(0, indnkeyatts - 1) place LEFT JOIN pg_attribute ON attrelid = t.oid AND attnum = indkey[place]),
    'predicate', pg_get_expr(indpred, indrelid, true)) ORDER BY i.relname), '[]')
  FROM pg_index JOIN pg_class i ON i.oid = indexrelid WHERE indrelid = t.oid AND indisvalid)`;

/** Those of the table `t`. From Postgres 18 a foreign key may be NOT ENFORCED, and older catalogues lack that column. */
export const FOUND_CONSTRAINTS = `(
  SELECT coalesce(json_agg(json_build_object(
    'name', conname, 'columns', ${namesOf('conkey', 'conrelid')},
    'target', (SELECT json_build_object('schema', home.nspname, 'name', target.relname, 'columns', ${namesOf('confkey', 'confrelid')})
      FROM pg_class target JOIN pg_namespace home ON home.oid = target.relnamespace WHERE target.oid = confrelid),
    'onDelete', CASE confdeltype WHEN 'c' THEN 'cascade' WHEN 'n' THEN 'set null' WHEN 'd' THEN 'set default' ELSE 'restrict' END,
    'cascadesUpdates', confupdtype = 'c',
    'timing', CASE WHEN condeferred THEN 'DEFERRABLE INITIALLY DEFERRED' WHEN condeferrable THEN 'DEFERRABLE' ELSE '' END
  ) ORDER BY conname), '[]')
  FROM pg_constraint c WHERE conrelid = t.oid AND contype IN ('f', 'c', 'x') AND to_jsonb(c) -> 'conenforced' IS DISTINCT FROM 'false')`;

const NAME = String.raw`("(?:[^"]|"")+"|[a-z_][a-z\d_]*)`;
const CASE_FOLDED = new RegExp(
  String.raw`^\(*(?:(?:lower|upper)\(+)+${NAME}(?:\)|::text|::character varying| COLLATE "[^"]+")+$`,
);
const NULL_TEST = new RegExp(`^${NAME} IS (NOT )?NULL$`);

/** The column behind a key of an index, also one such as `lower(email)`. Any other expression has none. */
export function keyColumn({ column, sql }: FoundIndex['keys'][number]): string | undefined {
  const folded = CASE_FOLDED.exec(sql)?.[1];
  return column ?? (folded && unquoteName(folded));
}

/** The columns that must be null for a row to be in the index. Undefined if it passes over rows for other reasons. */
export function nullsRequiredBy({ predicate, keys }: FoundIndex): string[] | undefined {
  const required: string[] = [];
  for (const part of predicate?.split(' AND ') ?? []) {
    const [, name, not] = NULL_TEST.exec(part) ?? [];
    // Null is never equal to another value, so leaving it out changes nothing.
    if (!name || (not && !keys.some((key) => keyColumn(key) === unquoteName(name)))) return undefined;
    if (!not) required.push(unquoteName(name));
  }
  return required;
}
