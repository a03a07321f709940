import type { CsvLayout } from '../../registry/description/csv-columns.js';

/** Without it, Excel reads the file in the machine's old code page. */
const BYTE_ORDER_MARK = '\ufeff';
/**
 * What a spreadsheet may run, also after it has trimmed the cell. Text that has apostrophes before such a start gets
 * one more, so that a program can always take the first one off again.
 */
const FORMULA = /^'*(?:[\t\r\n]|[\s\p{Cc}\p{Cf}]*[=+\-@＝＋－＠﹦﹢﹣﹫])/u;
/** Semicolons and tabs too, at which some spreadsheets split. Empty text is quoted to tell it from null. */
const NEEDS_QUOTES = /[",;\t\r\n]|^\s|\s$|^$/;

const quoted = (text: string): string => (NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
const textCell = (text: string): string => quoted(FORMULA.test(text) ? `'${text}` : text);

function cellOf(json: string, isNumeric: boolean): string {
  if (json[0] !== '"') return json === 'null' ? '' : quoted(json);
  const text = json.includes('\\') ? (JSON.parse(json) as string) : json.slice(1, -1);
  return isNumeric ? text : textCell(text);
}

/** Where the key or the value that starts at `start` ends, in compact JSON. */
function endOf(json: string, start: number): number {
  let depth = 0;
  for (let at = start; at < json.length; at++) {
    const character = json[at];
    if (character === '"') {
      for (at++; at < json.length && json[at] !== '"'; at++) if (json[at] === '\\') at++;
    } else if (character === '{' || character === '[') depth++;
    else if (character === '}' || character === ']') depth--;
    if (depth < 0 || (depth === 0 && (character === ',' || character === ':'))) return at;
  }
  return json.length;
}

export function csvHeader({ columns }: CsvLayout): string {
  return `${BYTE_ORDER_MARK}${columns.map(({ name }) => textCell(name)).join(',')}\r\n`;
}

/**
 * Makes a line of CSV from the JSON of a row, so that both formats have the same fields, names and checks. The text is
 * cut up and not parsed, which would round a long number in a JSON cell.
 */
export function csvLines({ columns }: CsvLayout): (json: string) => string {
  const byKey = new Map(columns.map(({ name, isNumeric }, index) => [JSON.stringify(name), { index, isNumeric }]));
  return (json) => {
    const cells = columns.map(() => '');
    for (let start = 1; json[start] === '"';) {
      const colon = endOf(json, start);
      const end = endOf(json, colon + 1);
      const column = byKey.get(json.slice(start, colon));
      if (column) cells[column.index] = cellOf(json.slice(colon + 1, end), column.isNumeric);
      start = end + 1;
    }
    // Readers pass over a blank line.
    return `${cells.join(',') || '""'}\r\n`;
  };
}
