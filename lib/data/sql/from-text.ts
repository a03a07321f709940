const PATTERNS: Readonly<Record<string, RegExp>> = {
  uuid: /^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$/,
  integer: /^(0|-?[1-9][0-9]{0,9})$/,
  bigint: /^(0|-?[1-9][0-9]{0,18})$/,
};
const BITS: Readonly<Record<string, bigint>> = { integer: 31n, bigint: 63n };

/**
 * SQL that reads text, such as a caller's id, as a uuid, an integer or a bigint. Where a cast would fail, or would
 * take `007` for 7, it gives null. For any other type the text stays as it is.
 */
export function fromText(sql: string, sqlType: string): string {
  const [pattern, bits] = [PATTERNS[sqlType], BITS[sqlType]];
  if (!pattern) return sql;
  const cast = `(${sql})::${sqlType}`;
  const inRange = bits ? `CASE WHEN abs((${sql})::numeric) < ${1n << bits} THEN ${cast} END` : cast;
  return `CASE WHEN ${sql} ~ '${pattern.source}' THEN ${inRange} END`;
}

/** Whether a column of this type would hold just this text. Postgres cuts spaces that do not fit, with no error. */
export function fitsType(text: string, sqlType: string): boolean {
  const room = /^character varying\((\d+)\)$/.exec(sqlType)?.[1];
  if (room) return [...text].length <= Number(room);
  const [pattern, bits] = [PATTERNS[sqlType], BITS[sqlType]];
  return !pattern || (pattern.test(text) && (!bits || BigInt(text.replace('-', '')) < 1n << bits));
}
