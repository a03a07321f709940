import type { Table } from '../../../../registry/description/description.js';
import type { AnyPrincipal } from '../../../../registry/records/principal.js';
import { canonicalRole } from '../../../../registry/syntax/role-expression.js';
import type { ScopeSetting } from '../../connection/statement.js';
import { CLAIMS_SETTING, ROLES_SETTING, WRITING_SETTING } from '../../sql/rules-sql.js';
import type { CallerOperand } from '../filters/caller-operand.js';
import { whereSql } from './rule-sql.js';

/** A principal is frozen, and often serves many requests. */
function oncePerPrincipal(name: string, textOf: (principal: AnyPrincipal) => string): ScopeSetting {
  const texts = new WeakMap<AnyPrincipal, string>();
  return {
    name,
    valueFor(principal) {
      if (!principal) return '';
      if (!texts.has(principal)) texts.set(principal, textOf(principal));
      return texts.get(principal) as string;
    },
  };
}

function operandsIn(tables: readonly Table[]): CallerOperand[] {
  const operands = new Map<string, CallerOperand>();
  const note = (operand: CallerOperand): string => {
    if (!operand.isIdAsText) operands.set(operand.key, operand);
    return 'NULL';
  };
  for (const table of tables) for (const rule of table.rules) whereSql(table, rule, note);
  return [...operands.values()];
}

/** What each statement tells Postgres for the rules of these tables. Of a caller, that is only what they name. */
export function ruleSettings(tables: readonly Table[]): ScopeSetting[] {
  const rules = tables.flatMap((table) => table.rules);
  if (rules.length === 0) return [];
  const named = new Set(rules.flatMap(({ roles }) => roles?.roles.map(canonicalRole) ?? []));
  const operands = operandsIn(tables);
  const rolesOf = ({ roles }: AnyPrincipal): string =>
    roles
      .map(canonicalRole)
      .filter((role) => named.has(role))
      .join(',');
  const claimsOf = (principal: AnyPrincipal): string =>
    JSON.stringify(Object.fromEntries(operands.map((operand) => [operand.key, operand.textFor(principal)])));
  return [
    { name: WRITING_SETTING, valueFor: (_, { readsBack }) => readsBack ?? '' },
    ...(named.size > 0 ? [oncePerPrincipal(ROLES_SETTING, rolesOf)] : []),
    ...(operands.length > 0 ? [oncePerPrincipal(CLAIMS_SETTING, claimsOf)] : []),
  ];
}
