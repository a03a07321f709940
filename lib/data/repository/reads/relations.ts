import { UsageError } from '../../../../registry/errors/usage-error.js';
import { isPlainObject } from '../../../../registry/json/plain-object.js';
import type { Class } from '../../../../registry/types/class.js';
import { behindUnreadable } from '../../../values/unreadable.js';
import type { ColumnCodec } from '../../columns/column-codec.js';
import type { AnyRead, AnyRow, Relation } from '../filters/query-types.js';
import { Reads } from './reads.js';
import type { TableAccess } from '../table/table-access.js';

const MAX_DEPTH = 8;
const KINDS = ['one', 'many', 'count', 'exists'];

function referenceFrom(child: TableAccess, parent: TableAccess, by: string | undefined): ColumnCodec {
  const candidates = child.columns.filter(
    ({ column, property }) => column.references === parent.table && (by === undefined || property === by),
  );
  if (candidates.length === 1) return candidates[0] as ColumnCodec;
  const names = `${child.table.row.name} to ${parent.table.row.name}`;
  throw new UsageError(
    'INVALID_ARGUMENT',
    candidates.length > 1
      ? `There are several references from ${names}. Name one with "by".`
      : `There is no reference ${by ? `"${by}" ` : ''}from ${names}.`,
  );
}

/** As text, because the two ends of a reference may be a number and a string, or two `Date`s. */
function linkOf(value: unknown): string | undefined {
  if (behindUnreadable(value)) return undefined;
  return value instanceof Date
    ? value.toISOString().replace('T', ' ').slice(0, -1)
    : (value as string | number | null | undefined)?.toString();
}

const targetOf = (relation: Relation): Class =>
  Object.entries(relation).find(([key]) => KINDS.includes(key))?.[1] as Class;

/** Gives the share of each link: its row, its rows, their number, or whether it has any. */
async function sharesOf(
  other: TableAccess,
  theirs: ColumnCodec,
  links: readonly string[],
  relation: Relation,
  depth: number,
): Promise<(link: string | undefined) => unknown> {
  const { where = {}, order, include } = relation as Partial<Extract<Relation, { many: Class }>>;
  // Bytes are text in the program already, but not the text that Postgres writes.
  const values = theirs.column.sqlType === 'bytea' ? links : links.map(theirs.parse);
  const folded = (link: string | undefined): string | undefined => (theirs.ignoresCase ? link?.toLowerCase() : link);
  const options = {
    where: { and: [{ [theirs.property]: { in: values } }, where] },
    withDeleted: other.asksForDeleted(where),
  };
  if ('count' in relation || 'exists' in relation) {
    const rows = links.length === 0 ? [] : await new Reads(other).countBy(theirs, options);
    const counts = new Map(rows.map(([text, count]) => [folded(linkOf(theirs.parse(text ?? ''))), Number(count)]));
    return (link) => ('count' in relation ? (counts.get(folded(link)) ?? 0) : counts.has(folded(link)));
  }
  const rows = links.length === 0 ? [] : await new Reads(other).find({ ...options, order });
  const groups = new Map<string | undefined, AnyRow[]>();
  for (const row of include ? await withRelations(other, rows, { include }, depth + 1) : rows) {
    const link = folded(linkOf(row[theirs.property]));
    if (!groups.get(link)?.push(row)) groups.set(link, [row]);
  }
  return (link) => ('one' in relation ? (groups.get(folded(link))?.[0] ?? null) : (groups.get(folded(link)) ?? []));
}

/** Copies of the rows with their relations added, one query each. They are plain objects, since a row's class has no such fields. */
export async function withRelations(
  access: TableAccess,
  rows: readonly AnyRow[],
  { include = {}, select }: Pick<AnyRead, 'include' | 'select'>,
  depth: number = 1,
): Promise<AnyRow[]> {
  if (depth > MAX_DEPTH)
    throw new UsageError('INVALID_ARGUMENT', `Includes can be nested at most ${MAX_DEPTH} levels deep.`);
  const copies = rows.map((row) => ({ ...row }));
  for (const [name, relation] of Object.entries(include)) {
    if (!isPlainObject(relation) || typeof targetOf(relation) !== 'function')
      throw new UsageError(
        'INVALID_ARGUMENT',
        `The include "${name}" must be { one: Row } or { many: Row }, or the same with count or exists.`,
      );
    if (access.has(name))
      throw new UsageError('INVALID_ARGUMENT', `The include "${name}" has the name of a field. Give it another.`);
    const other = access.sibling(targetOf(relation));
    const ends =
      'one' in relation
        ? [referenceFrom(access, other, relation.by), other.key[0]]
        : [access.key[0], referenceFrom(other, access, relation.by)];
    const [own, theirs] = ends as [ColumnCodec, ColumnCodec];
    if (('one' in relation ? other : access).spansEqualKeys)
      throw new UsageError(
        'INVALID_ARGUMENT',
        `The include "${name}" goes by a key that several tenants may have. Read it in runAs({ id, tenant }).`,
      );
    if (select && !select.includes(own.property))
      throw new UsageError('INVALID_ARGUMENT', `To include ${other.table.row.name}, select ${own.property} too.`);
    const links = [...new Set(rows.map((row) => linkOf(row[own.property])))].filter((link) => link !== undefined);
    const shareOf = await sharesOf(other, theirs, links, relation, depth);
    for (const copy of copies) {
      const link = copy[own.property];
      // What an unreadable link leads to is not known, and null or an empty list would be a wrong answer.
      copy[name] = behindUnreadable(link) ? link : shareOf(linkOf(link));
    }
  }
  return copies;
}
