/** These move the cursor, start a line or reorder one. */
const ACTS_ON_TERMINAL = /[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;

/** Text from a database, as one line that a terminal only shows. */
export const shown = (line: string): string => line.replace(ACTS_ON_TERMINAL, '\ufffd');

/** JSON.stringify escapes only some of those characters. Its own line breaks stay. */
export const shownJson = (value: unknown): string =>
  JSON.stringify(value, null, 2).replace(ACTS_ON_TERMINAL, (character) =>
    character === '\n' ? character : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

/** Pads every column but the last. */
export function inColumns(rows: readonly (readonly string[])[]): string[] {
  const widths = rows[0]?.slice(0, -1).map((_, at) => Math.max(...rows.map((row) => row[at]?.length ?? 0))) ?? [];
  return rows.map((row) => row.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join('  '));
}
