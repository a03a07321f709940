import type { Column, RowRule, Table } from '../../../../registry/description/description.js';
import { rulesFor } from '../../../../registry/description/row-rules.js';
import type { AnyPrincipal } from '../../../../registry/records/principal.js';
import { ruleTest } from '../../../core/caller.js';
import { decidingColumns, ENTRIES, EVERY_TENANT, sourceOf, valuesIn } from '../../sql/changes-sql.js';
import { isLive } from '../../sql/removal.js';
import { quoteLine, quoteName, tableName } from '../../sql/sql-text.js';
import { join, TRUE } from '../filters/filter-sql.js';
import { whereSql } from '../rules/rule-sql.js';

// The policies judge one caller a statement, and only rows that exist. Here the same conditions are joined with a list
// of callers, over the values that entries hold. The columns that this adds start with corbel_, to stand beside a row's.

/** Something that the rules ask of a caller. */
interface Trait {
  readonly sqlType: string;
  of(principal: AnyPrincipal): string | null;
}

/** The columns that say which version of which entry a row is: 1 before the change, and 2 after it. */
const VERSION = 'corbel_id, corbel_side, corbel_xid, corbel_tenant';

/** A row of the table's own type, so that values compare as they do in it. The empty row keeps domains from refusing. */
export function asRowOf(table: Table, values: string): string {
  const type = tableName(table);
  return `jsonb_populate_record(ROW((NULL::${type}).*)::${type}, ${values})`;
}

/** Builds the parts of one statement that says which callers see which versions of rows. */
export class AudienceSql {
  /** The entries of its WITH, each after those that it reads. */
  readonly parts: string[] = [];
  private readonly traits = new Map<string, Trait>();

  /** All that decides what this caller sees. Callers for whom it is equal are judged as one. */
  sightOf(principal: AnyPrincipal): string {
    return JSON.stringify([...this.traits.values()].map((trait) => trait.of(principal)));
  }

  /** The callers, from SQL for a JSON list of sights. It is complete once the other parts are. */
  callers(sights: string): string {
    const columns = [...this.traits.values()].map(
      ({ sqlType }, at) => `, (sight ->> ${at})::${sqlType} AS corbel_trait_${at}`,
    );
    return `callers AS MATERIALIZED (SELECT place - 1 AS corbel_caller${columns.join('')}
      FROM jsonb_array_elements(${sights}) WITH ORDINALITY given (sight, place))`;
  }

  /** The versions before and after each of `entries`. Gives the name of the part. */
  versions(table: Table, entries: string): string {
    const sides = `LATERAL (VALUES (1, old_values), (2, new_values)) sides (side, held)`;
    return this.typed(table, `SELECT id, side, xid, tenant, held FROM ${entries}, ${sides}`);
  }

  /**
   * For each of `versions`, the row of `parent` with the key `key`, as it was then. A cascade records the parent's
   * deletion first. Otherwise the next landmark says what it held and, with none, it has not changed since.
   */
  parents(parent: Table, versions: string, key: string): string {
    const { tenant } = parent.auto;
    const id = parent.key[0] as Column;
    const landmarks = `${ENTRIES} WHERE is_landmark AND source = ${sourceOf(parent)}
      AND tenant = ${tenant ? 'corbel_tenant' : `'${EVERY_TENANT}'`} AND row_key = corbel_key COLLATE "C"`;
    const links = [[id, 'corbel_key'] as const, ...(tenant ? [[tenant, 'corbel_tenant'] as const] : [])];
    const given = `jsonb_build_object(${links.map(([{ name }, value]) => `${quoteLine(name)}, ${value}`).join(', ')})`;
    const isSame = links.map(([{ name }]) => `stored.${quoteName(name)} = wanted.${quoteName(name)}`).join(' AND ');
    return this.typed(
      parent,
      `SELECT ${VERSION}, coalesce(
        (SELECT CASE WHEN operation = 'delete' AND xid = corbel_xid THEN old_values END FROM ${landmarks} AND id < corbel_id ORDER BY id DESC LIMIT 1),
        (SELECT coalesce(old_values, new_values) FROM ${landmarks} AND id > corbel_id ORDER BY id LIMIT 1),
        (SELECT (SELECT ${valuesIn('stored', decidingColumns(parent))} FROM ${tableName(parent)} stored WHERE ${isSame} LIMIT 1)
          FROM ${asRowOf(parent, given)} wanted))
      FROM (SELECT ${VERSION}, ${key} AS corbel_key FROM ${versions}) children WHERE corbel_key IS NOT NULL`,
    );
  }

  /** A query for who may read each of `versions`. `onlyLive` leaves out the rows that have been removed softly. */
  readers(table: Table, versions: string, onlyLive: boolean): string {
    const tenant = table.auto.tenant && this.trait('tenant', 'text', ({ tenant: own }) => own?.toString() ?? null);
    const always = [
      tenant ? `corbel_tenant = ${tenant}` : TRUE,
      onlyLive && table.removal ? isLive(table.removal) : TRUE,
    ];
    const among = (from: string, conditions: string[]): string =>
      `SELECT corbel_id, corbel_side, corbel_caller FROM ${from} WHERE ${join([...always, ...conditions], 'AND')}`;
    const everyone = `${versions}, callers`;
    if (table.rules.length === 0) return among(everyone, []);
    // One query a rule, and not one OR, so that an equality with the caller becomes a hash join.
    const byRule = rulesFor(table, 'read').map((rule) =>
      among(rule.via ? this.following(rule.via, versions) : everyone, this.conditions(table, rule)),
    );
    return byRule.join('\nUNION ALL ') || among(everyone, ['false']);
  }

  private following(via: Column, versions: string): string {
    const parent = via.references as Table;
    const parents = this.parents(parent, versions, `corbel_values ->> ${quoteLine(via.name)}`);
    return `${versions} JOIN (${this.readers(parent, parents, false)}) followed USING (corbel_id, corbel_side) JOIN callers USING (corbel_caller)`;
  }

  private conditions(table: Table, rule: RowRule): string[] {
    const { roles } = rule;
    const hasRoles = roles && ruleTest(roles);
    return [
      hasRoles ? this.trait(`roles ${roles.text}`, 'boolean', (principal) => `${hasRoles(principal)}`) : TRUE,
      whereSql(table, rule, (operand) => this.trait(operand.key, operand.sqlType, (who) => operand.textFor(who))),
    ];
  }

  private trait(name: string, sqlType: string, of: Trait['of']): string {
    this.traits.set(name, { sqlType, of });
    return `corbel_trait_${[...this.traits.keys()].indexOf(name)}`;
  }

  /** Gives the JSON values in the last column of `query` their types. JSON's own null must not become SQL's. */
  private typed(table: Table, query: string): string {
    const name = `versions_${this.parts.length}`;
    const columns = decidingColumns(table).map(({ name: column, sqlType, nullable }) =>
      sqlType === 'jsonb' && !nullable
        ? `, corbel_values -> ${quoteLine(column)} AS ${quoteName(column)}`
        : `, typed.${quoteName(column)}`,
    );
    const typed = columns.length > 0 ? `, ${asRowOf(table, 'corbel_values')} typed` : '';
    this.parts.push(`${name} AS MATERIALIZED (SELECT given.*${columns.join('')}
      FROM (${query} OFFSET 0) given (${VERSION}, corbel_values)${typed} WHERE corbel_values IS NOT NULL)`);
    return name;
  }
}
