import { inspect } from 'node:util';
import type { RowRule, Table } from '../../registry/description/description.js';
import type { Report } from '../../registry/errors/report.js';
import { UsageError } from '../../registry/errors/usage-error.js';
import { CALLER_IN_TEXT } from '../../registry/records/allow.js';
import { HttpError } from '../core/http-error.js';
import { TRUE } from './repository/filters/filter-sql.js';
import { whereSql } from './repository/rules/rule-sql.js';

const FIX = 'Write it as a filter of this row, whose values may also be caller.id and caller.claim(name).';

function reasonOf(error: unknown, { where }: RowRule): string {
  if (inspect(where, { depth: null }).includes(CALLER_IN_TEXT.slice(1)))
    return "A value of the caller's is not known until a request, so it cannot be a part of a string.";
  if (error instanceof UsageError) return error.message;
  if (!(error instanceof HttpError)) throw error;
  return error.errors?.map(({ path, message }) => `The value for ${path} ${message}.`).join(' ') ?? error.message;
}

/** An empty filter is more often a slip than a wish, and would open the rows to everyone. */
function requireCondition(table: Table, rule: RowRule): true {
  if (rule.where === undefined || whereSql(table, rule, () => 'NULL') !== TRUE) return true;
  throw new UsageError('INVALID_ARGUMENT', 'Every row meets it. If that is meant, leave it out.');
}

/** Compiles the `where` of each rule, and reports those that cannot be. The later checks go on without them. */
export function checkRules(tables: readonly Table[], report: Report): void {
  for (const table of tables) {
    table.rules = table.rules.filter((rule) => {
      try {
        return requireCondition(table, rule);
      } catch (error) {
        report.add(
          'INVALID_RULE',
          table.row.name,
          `The where of an @Allow cannot be used. ${reasonOf(error, rule)}`,
          FIX,
        );
        return false;
      }
    });
  }
}
