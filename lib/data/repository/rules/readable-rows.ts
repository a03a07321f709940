import type { Column, RowRule, Table } from '../../../../registry/description/description.js';
import { rulesFor } from '../../../../registry/description/row-rules.js';
import type { AnyPrincipal } from '../../../../registry/records/principal.js';
import { ruleTest } from '../../../core/caller.js';
import { quoteName, tableName } from '../../sql/sql-text.js';
import { FALSE, join, joined, TRUE } from '../filters/filter-sql.js';
import type { Parameters } from '../filters/parameters.js';
import { whereSql } from './rule-sql.js';

function amongReadable(via: Column, principal: AnyPrincipal | undefined, parameters: Parameters): string {
  const parent = via.references as Table;
  const readable = readableRows(parent, principal, parameters);
  if (readable === TRUE || readable === FALSE) return readable;
  const { tenant } = parent.auto;
  const ofTenant = tenant
    ? `${quoteName(tenant.name)} = ${parameters.add(principal?.tenant?.toString() ?? null)}`
    : TRUE;
  const keys = `SELECT ${quoteName((parent.key[0] as Column).name)} FROM ${tableName(parent)}`;
  return `${quoteName(via.name)} IN (${keys} WHERE ${join([ofTenant, readable], 'AND')})`;
}

/**
 * A plain condition that every row which the caller may read meets. It changes no result, since the policy holds
 * anyway. But the planner cannot enter an index through the policy's alternatives, of which this keeps the caller's own.
 */
export function readableRows(table: Table, principal: AnyPrincipal | undefined, parameters: Parameters): string {
  if (table.rules.length === 0) return TRUE;
  const conditionOf = (rule: RowRule): string => {
    const parts = [
      () => whereSql(table, rule, (each) => `${parameters.add(each.textFor(principal))}::${each.sqlType}`, parameters),
      () => (rule.via ? amongReadable(rule.via, principal, parameters) : TRUE),
    ];
    return joined(parts, 'AND', parameters, (part) => part());
  };
  const own = rulesFor(table, 'read').filter(({ roles }) => !roles || (principal && ruleTest(roles)(principal)));
  return joined(own, 'OR', parameters, conditionOf);
}

/**
 * The LIMIT of a page in the order of the key. The planner counts each condition twice, once here and once in a policy, so it
 * expects less than a page and sorts all of the caller's rows. With a limit that it cannot see, it walks the rule's index.
 */
export function limitUnderRules(table: Table, limit: number): string | number {
  const rules = rulesFor(table, 'read');
  return rules.some(({ where }) => where) && !rules.some(({ via }) => via) ? `(SELECT ${limit})` : limit;
}
