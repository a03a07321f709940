import type { Table } from '../../../registry/description/description.js';

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** A name as Postgres writes it, quoted or bare. */
export function unquoteName(written: string): string {
  return written.replace(/^"(.*)"$/s, '$1').replaceAll('""', '"');
}

/** For DDL, which takes no parameters. The E form means the same whatever `standard_conforming_strings` is. */
export function quoteText(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  return text.includes('\\') ? `E${quoted.replaceAll('\\', '\\\\')}` : quoted;
}

/** On one line, so that neither a file's line endings nor its `-- down` marker can touch the value. */
export function quoteLine(value: string): string {
  const quoted = quoteText(value);
  return /[\r\n]/.test(value) ? quoted.replace(/^E?/, 'E').replaceAll('\r', '\\r').replaceAll('\n', '\\n') : quoted;
}

export type TablePlace = Pick<Table, 'schema' | 'name'>;

export function tableName({ schema, name }: TablePlace): string {
  return `${quoteName(schema)}.${quoteName(name)}`;
}

export function dollarQuoted(body: string): string {
  let tag = '$corbel$';
  while (body.includes(tag)) tag = tag.replace(/\$$/, '_$');
  return `${tag} ${body} ${tag}`;
}

/** Between `$$`, unless a name or a value in it holds just that. */
export const functionBody = (body: string): string => (body.includes('$$') ? dollarQuoted(body) : `$$\n${body} $$`);

/** One statement that runs others if a condition holds. */
export function when(condition: string, statements: string): string {
  return `DO ${dollarQuoted(`BEGIN IF ${condition} THEN\n${statements};\nEND IF; END`)}`;
}
