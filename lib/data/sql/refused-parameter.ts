import { unquoteName } from './sql-text.js';

const NAME = '"(?:[^"]|"")+"';
const TABLE = new RegExp(String.raw`\b(?:INTO|UPDATE|FROM) (${NAME})\.(${NAME})`);
const INSERT = new RegExp(String.raw`^INSERT INTO ${NAME}\.${NAME}(?: AS \S+)? ?\(((?:${NAME}(?:, )?)+)\) VALUES `);
/** Beside data exceptions and a domain's checks, these are what types such as `tsvector` and `hstore` raise for bad text. */
const BAD_INPUT = /^(22|23|42601|XX000)/;

/** The number of the parameter that Postgres could not read as a value of its type, if that is what the error is. */
export function refusedParameter({ code, where }: { code: string; where?: string }): number | undefined {
  const number = BAD_INPUT.test(code) ? /^unnamed portal parameter \$(\d+)/m.exec(where ?? '')?.[1] : undefined;
  return number === undefined ? undefined : Number(number);
}

function insertedColumn(sql: string, place: string): string | undefined {
  const [head, list] = INSERT.exec(sql) ?? [];
  if (head === undefined) return undefined;
  for (const [, tuple = ''] of sql.slice(head.length).matchAll(/\(([^()]*)\)/g)) {
    const position = tuple.split(', ').indexOf(place);
    if (position >= 0) return list?.match(new RegExp(NAME, 'g'))?.[position];
  }
  return undefined;
}

/**
 * The schema, table and column that a parameter is stored in or compared with. Postgres names only its number, so this
 * reads the statement, as repositories and TypeORM write one. Other SQL may give undefined.
 */
export function columnOfParameter(sql: string, number: number): string[] | undefined {
  // Every name is matched in turn, so that the end of one is never taken for the start of another.
  const names = new RegExp(String.raw`(${NAME})((?:::\S+)? [=<>@]+ (?:ANY\()?\$${number}\b)?`, 'g');
  const beside = [...sql.matchAll(names)].find((match) => match[2])?.[1];
  const column = insertedColumn(sql, `$${number}`) ?? beside;
  const [, schema, table] = TABLE.exec(sql) ?? [];
  return column && schema && table ? [schema, table, column].map(unquoteName) : undefined;
}
