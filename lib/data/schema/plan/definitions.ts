import { tokensOf, type Token } from '../files/sql-tokens.js';

/** A policy or a trigger, in a form that is the same whether Corbel wrote it or Postgres read it back. */
interface Definition {
  /** All but the conditions. */
  readonly outline: string;
  /** Those of USING, WITH CHECK and WHEN, as written. Only Postgres can say whether two are the same. */
  readonly conditions: readonly string[];
}

const BEFORE_CONDITION = ['using', 'check', 'when'];
/** Postgres has an order of its own for the clauses that these words start. */
const CLAUSE_STARTS = new Set(
  'before after insert update delete truncate or on referencing old new as for to using with when execute'.split(' '),
);
/** And it spells out these, which go without saying. */
const IMPLIED = ['as permissive', 'for all', 'to public', 'for each statement'];
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r' };

/** A word in lower case, or what stands between quotes. */
export function valueOf({ kind, text }: Token): string {
  if (kind !== 'quoted') return text.toLowerCase();
  const quote = text.at(-1) as string;
  const inner = text.slice(text.indexOf(quote) + 1, -1).replaceAll(quote + quote, quote);
  return /^e/i.test(text) ? inner.replace(/\\(.)/gs, (_, letter: string) => ESCAPES[letter] ?? letter) : inner;
}

function closingOf(tokens: readonly Token[], opening: number): number {
  let depth = 0;
  const closing = tokens
    .slice(opening)
    .findIndex(({ text }) => (depth += text === '(' ? 1 : text === ')' ? -1 : 0) === 0);
  return closing < 0 ? tokens.length : opening + closing;
}

/** Reads the last statement of `sql`, which is a CREATE POLICY or a CREATE TRIGGER. */
export function definitionIn(sql: string): Definition {
  const all = [...tokensOf(sql)];
  const tokens = all.slice(all.findLastIndex(({ text }) => text === ';') + 1);
  const clauses: string[][] = [[]];
  const conditions: string[] = [];
  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at] as Token;
    const value = valueOf(token);
    if (CLAUSE_STARTS.has(value) && clauses.at(-1)?.[1] !== 'function') clauses.push([]);
    clauses.at(-1)?.push(value);
    if (token.kind !== 'word' || !BEFORE_CONDITION.includes(value)) continue;
    at = closingOf(tokens, at + 1);
    conditions.push(sql.slice(token.end, tokens[at]?.end).trim());
  }
  const stated = clauses.filter((clause) => !IMPLIED.includes(clause.join(' ')));
  return {
    outline: stated
      .map((clause) => JSON.stringify(clause))
      .sort()
      .join(),
    conditions,
  };
}
