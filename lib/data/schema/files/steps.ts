import { createHash } from 'node:crypto';
import { migrationError } from './migration-error.js';
import type { Part } from './migration-parts.js';
import { lineBreaksIn, tokensOf } from './sql-tokens.js';

export interface SqlStatement {
  readonly sql: string;
  readonly line: number;
  /** Its tokens, without the comments. */
  readonly words: readonly string[];
}

/** What commits as one: a statement, or those between BEGIN and COMMIT. */
export interface Step {
  readonly statements: readonly SqlStatement[];
  readonly isBlock: boolean;
  /** It stays the same when comments, layout or other steps are edited. */
  readonly fingerprint: string;
}

export function statementsOf({ sql, line: firstLine }: Pick<Part, 'sql' | 'line'>): SqlStatement[] {
  const statements: SqlStatement[] = [];
  let words: string[] = [];
  let [start, end, line, brackets, bodies] = [0, 0, firstLine, 0, 0];
  const finish = (): void => {
    if (words.length > 0) statements.push({ sql: sql.slice(start, end), line, words });
    words = [];
  };
  for (const token of tokensOf(sql)) {
    if (token.kind === 'comment') continue;
    const word = token.kind === 'word' ? token.text.toLowerCase() : token.text;
    if (word === ';' && brackets <= 0 && bodies === 0) {
      finish();
      continue;
    }
    if (words.length === 0) [line, start] = [line + lineBreaksIn(sql.slice(start, token.start)), token.start];
    if (word === '(' || word === ')') brackets += word === '(' ? 1 : -1;
    // The body of a function in standard SQL holds semicolons, and is not quoted.
    if ((word === 'atomic' && words.at(-1) === 'begin') || (word === 'case' && bodies > 0)) bodies++;
    if (word === 'end' && bodies > 0) bodies--;
    words.push(word);
    end = token.end;
  }
  finish();
  return statements;
}

export const openingOf = ({ words }: SqlStatement): string => words.slice(0, 12).join(' ');

export function stepsOf(path: string, part: Part): Step[] {
  const steps: Step[] = [];
  const seen = new Map<string, number>();
  const add = (statements: SqlStatement[], isBlock: boolean): void => {
    const hash = createHash('sha256')
      .update(JSON.stringify(statements.map(({ words }) => words)))
      .digest('hex');
    seen.set(hash, (seen.get(hash) ?? 0) + 1);
    steps.push({ statements, isBlock, fingerprint: `${hash}-${seen.get(hash)}` });
  };
  const unpaired = (line: number): Error =>
    migrationError(
      `${path}:${line}`,
      'Here, a transaction is a plain BEGIN, some statements, and a plain COMMIT.',
      'Nothing of this file has run. Pair them up, and remove any options and ROLLBACK.',
    );
  let block: { line: number; statements: SqlStatement[] } | undefined;
  for (const statement of statementsOf(part)) {
    const opening = openingOf(statement);
    if (!block && /^(begin|start)( work| transaction)?$/.test(opening)) {
      block = { line: statement.line, statements: [] };
    } else if (block && /^(commit|end)( work| transaction)?$/.test(opening)) {
      add(block.statements, true);
      block = undefined;
    } else if (/^(begin|start|commit|end|abort|rollback(?!.* to )|prepare transaction)\b/.test(opening)) {
      throw unpaired(statement.line);
    } else if (/^create (unique )?index concurrently on /.test(opening)) {
      const message = 'An index that is built concurrently needs a name, by which to find what a failed build leaves.';
      throw migrationError(`${path}:${statement.line}`, message, 'Nothing of this file has run. Name the index.');
    } else if (block) block.statements.push(statement);
    else add([statement], false);
  }
  if (block) throw unpaired(block.line);
  return steps;
}
