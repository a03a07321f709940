import { UsageError } from '../../../registry/errors/usage-error.js';
import { parameterText } from './raw-values.js';
import type { Statement } from './statement.js';

const MAX_PARAMETERS = 65_535;
const LEADING_COMMENT = /^(?:\s+|--[^\n]*|\/\*[\s\S]*?\*\/)/;
const TRANSACTION_CONTROL = /^(begin|start|commit|end|rollback|abort|savepoint|release|prepare\s+transaction)\b/i;
const ASKS_READ_ONLY =
  /^set\b.*\b(read\s+only|transaction_read_only)\b|^select\s+[\w.]*set_config\s*\(\s*'transaction_read_only'/is;
/** These leave something on the connection, where the next tenant to use it would find it. */
const SESSION_STATE = [
  /^(set(?!\s+(local|transaction|constraints)\b)|reset|discard|listen|prepare)\b/i,
  /^declare\b.*?\bwith\s+hold\b/is,
  /^create\s+((global|local|or\s+replace)\s+)?temp(orary)?\b(?!.*\bon\s+commit\s+drop\b)/is,
];

/** These are safe in a transaction, at whose end Corbel undoes them. Without one, there is no such end. */
const LINGERING: readonly (readonly [RegExp, string])[] = [
  [/\bpg_(try_)?advisory_lock(_shared)?"?\s*\(/i, 'pg_advisory_xact_lock or pg_try_advisory_xact_lock'],
  [/\bset_config"?\s*\((?:[^()]|\([^()]*\))*,\s*false\s*\)/i, 'set_config(name, value, true)'],
  [
    /\binto\s+((global|local)\s+)?temp(orary)?\s+(?!\(|values\b|select\b|default\b|as\b)/i,
    'CREATE TEMP TABLE … ON COMMIT DROP',
  ],
];
/** As TypeORM writes an insert: parameters and defaults in, columns out, and so no way to read another row. */
const PLAIN_INSERT =
  /^INSERT INTO ((?:"[^"]*")+\.(?:"[^"]*")+)\((?:"[^"]*"|[\w, ])*\) VALUES [\d$(), DEFAULT]+ RETURNING (?:"[^"]*"|[\w, ])+$/;
const NOT_CODE = /--[^\n]*|\/\*[\s\S]*?\*\/|\be'(?:[^'\\]|\\[\s\S])*'|'[^']*'|(\$(?:[a-z_]\w*)?\$)[\s\S]*?\1/gi;

/** Without comments and quoted text. The body of a DO is quoted too, but it runs. */
function codeIn(sql: string): string {
  const runsBody = /^do\b/i.test(firstWords(sql));
  return sql.replace(NOT_CODE, (text, dollars?: string) => (dollars && runsBody ? text : ' '));
}

/** As far as its words show. A function that it calls may write all the same. */
export function isRead(sql: string): boolean {
  const code = codeIn(sql);
  return (
    /^[\s(]*(select|with|table|values|fetch)\b/i.test(code) && !/\b(insert|update|delete|merge|into)\b/i.test(code)
  );
}

function firstWords(sql: string): string {
  let rest = sql;
  for (let skipped = LEADING_COMMENT.exec(rest); skipped; skipped = LEADING_COMMENT.exec(rest))
    rest = rest.slice(skipped[0].length);
  return rest;
}

/** Hand-written SQL: one statement, and not one that would take over the transaction that Corbel manages. */
export function rawStatement(text: string, parameters: readonly unknown[] = []): Statement {
  const start = firstWords(text);
  if (TRANSACTION_CONTROL.test(start)) {
    throw new UsageError(
      'TRANSACTION_MISUSE',
      'SQL cannot begin or end a transaction here. Use @Transactional or db().transaction().',
    );
  }
  if (SESSION_STATE.some((pattern) => pattern.test(start))) {
    throw new UsageError(
      'TRANSACTION_MISUSE',
      'This SQL would outlive its transaction on a shared connection. Use SET LOCAL, ON COMMIT DROP, or a cursor without HOLD.',
    );
  }
  if (parameters.length > MAX_PARAMETERS)
    throw new UsageError('INVALID_ARGUMENT', `A statement takes at most ${MAX_PARAMETERS} parameters.`);
  const values = parameters.map(parameterText);
  const [, lingers] = LINGERING.find(([pattern]) => pattern.test(text) && pattern.test(codeIn(text))) ?? [];
  return {
    text,
    values,
    describe: true,
    once: values.length === 0,
    lingers,
    readsBack: PLAIN_INSERT.exec(text)?.[1],
    asksReadOnly: ASKS_READ_ONLY.test(start),
    mayCommit: /^[;\s]*(do|call)\b/i.test(start),
  };
}
