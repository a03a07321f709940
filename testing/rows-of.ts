import { UsageError } from '../registry/errors/usage-error.js';
import { CSV_TYPE, JSON_LINES_TYPES } from '../registry/syntax/media-types.js';
import { mediaTypeOf, type TestResponse } from './client.js';

type Cell = string | null;

function csvRecords(text: string): Cell[][] {
  const cell = /(?:"([^"]*(?:""[^"]*)*)"|([^",\r\n]*))(,|\r?\n|$)/y;
  const records: Cell[][] = [];
  for (let record: Cell[] = []; cell.lastIndex < text.length || record.length > 0;) {
    const [, inQuotes, bare, end] = cell.exec(text) ?? [];
    if (end === undefined) throw new Error(`Record ${records.length + 1} of the body is not valid CSV.`);
    record.push(inQuotes?.replaceAll('""', '"') ?? (bare || null));
    if (end === ',') continue;
    records.push(record);
    record = [];
  }
  return records;
}

function csvRows(text: string): Record<string, Cell>[] {
  const [names = [], ...records] = csvRecords(text.replace(/^\ufeff/, ''));
  return records.map((cells, index) => {
    if (cells.length !== names.length)
      throw new Error(`Record ${index + 2} of the body has ${cells.length} cells, and its header ${names.length}.`);
    return Object.fromEntries(cells.map((cell, at) => [names[at] ?? '', cell]));
  });
}

/**
 * The rows of an NDJSON or CSV response. A row of CSV has the text of each cell as it was sent, under the name of its
 * column, and null for an empty one.
 *
 * @example
 * must.eq(rowsOf(await clerk.get('/orders/export')), [{ reference: 'A-1', total: '9.50' }]);
 */
export function rowsOf<Row = Record<string, unknown>>({ status, headers, body = '' }: TestResponse): Row[] {
  const type = mediaTypeOf(headers);
  if (type !== CSV_TYPE && !JSON_LINES_TYPES.includes(type))
    throw new UsageError('INVALID_ARGUMENT', `rowsOf reads NDJSON and CSV, but this ${status} is ${type || 'empty'}.`);
  const text = (body as string | Buffer).toString();
  if (type === CSV_TYPE) return csvRows(text) as Row[];
  return text.split('\n').flatMap((line) => (line.trim() === '' ? [] : [JSON.parse(line) as Row]));
}
