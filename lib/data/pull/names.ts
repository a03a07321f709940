import { casings } from '../../../registry/syntax/casings.js';
import { tableName, type TablePlace } from '../sql/sql-text.js';

/** What a row's file imports or its compiled form uses, what a document names already, and what no file may be called. */
const RESERVED_CLASS =
  /^(Defaulted|Field|InsertOnly|Locked|Repo|Array|BigInt|Boolean|Date|Error|Function|Infinity|Map|NaN|Number|Object|Promise|Record|Reflect|Set|String|Symbol|Problem|Index|Aux|Con|Nul|Prn|Com\d|Lpt\d)$/;
/** The words of a filter, and what promises and JSON look for on any object. */
const RESERVED_PROPERTIES = ['and', 'or', 'not', 'then', 'toJSON'];
const IDENTIFIER = /^\p{ID_Start}\p{ID_Continue}*$/u;

/** The first that matches the end of a name applies. A wrong guess costs only a rename. */
const SINGULARS: readonly (readonly [RegExp, string])[] = [
  [/(ss|[^n]us|bonus|sis|news|series|species|alias|canvas|(?:^|_)(?:.?.?s))$/, '$1'],
  [/people$/, 'person'],
  [/children$/, 'child'],
  [/(ind|vert)ices$/, '$1ex'],
  [/(analy|diagno)ses$/, '$1sis'],
  [/(movie|cookie|cache|niche)s$/, '$1'],
  [/(status|alias|bonus|campus|bus|ss|x|ch|sh)es$/, '$1'],
  [/quizzes$/, 'quiz'],
  [/ies$/, 'y'],
  [/s$/, ''],
];

function singular(name: string): string {
  const rule = SINGULARS.find(([ending]) => ending.test(name));
  return rule ? name.replace(...rule) : name;
}

/** The name of a class is also that of a schema in the document and of a file, so it is ASCII. */
const asciiWords = (name: string): string =>
  casings.snake_case(name.normalize('NFKD').replace(/\p{M}/gu, '')).replace(/[^a-z\d]+/g, '_');

const pascal = (words: string): string => casings.PascalCase(words).replace(/[^A-Za-z\d]/g, '');

/** The first of the wishes that is free, or else the last with a number. */
function claim(wishes: readonly string[], taken: Set<string>, keyOf: (name: string) => string): string {
  let name = wishes.find((wish) => !taken.has(keyOf(wish)));
  for (let number = 2; name === undefined || taken.has(keyOf(name)); number++) name = `${wishes.at(-1)}${number}`;
  taken.add(keyOf(name));
  return name;
}

export const fileStemOf = (className: string): string => casings['kebab-case'](className);

/** By `tableName`. Of two tables that would have one name, the earlier keeps it. */
export function classNames(tables: readonly TablePlace[]): Map<string, string> {
  const plain = tables.map(({ name }) => pascal(singular(asciiWords(name))).replace(/^(?![A-Z])/, 'Table'));
  // The document gives these names to what is written to another row.
  const derived = new Set(plain.flatMap((name) => [`${name}Insert`, `${name}Update`]));
  const taken = new Set<string>();
  return new Map(
    tables.map((table, at) => {
      const own = plain[at] as string;
      const name = RESERVED_CLASS.test(own) || derived.has(own) ? `${own}Row` : own;
      const qualified = pascal(asciiWords(table.schema)).replace(/^\d+/, '') + name;
      return [tableName(table), claim(table.schema === 'public' ? [name] : [name, qualified], taken, fileStemOf)];
    }),
  );
}

function propertyFor(column: string): string {
  const cased = casings.camelCase(column);
  const name = [cased, `column${cased}`].find((each) => IDENTIFIER.test(each)) ?? 'column';
  return RESERVED_PROPERTIES.includes(name) || name in Object.prototype ? `${name}Value` : name;
}

/** By column. With `avoidsId` none is called `id`, which would make it the key. */
export function propertyNames(columns: readonly string[], avoidsId: boolean): Map<string, string> {
  const wishOf = (column: string): string => propertyFor(column).replace(/^id$/, avoidsId ? 'idValue' : 'id');
  const needsOption = (column: string): number => Number(casings.snake_case(wishOf(column)) !== column);
  const taken = new Set<string>();
  return new Map(
    columns
      .toSorted((a, b) => needsOption(a) - needsOption(b))
      .map((column) => [column, claim([wishOf(column)], taken, String)]),
  );
}
