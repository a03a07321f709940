import { searchedColumns, type Table } from '../../../registry/description/description.js';
import { objectsOf } from '../schema/wanted/features.js';
import { hasPolicy, rowSecurity } from '../schema/wanted/row-security.js';
import { OWN_PREFIX, PERMIT, policy, type TableObject } from '../schema/wanted/table-object.js';
import { ABOVE_RULES } from '../sql/rules-sql.js';
import type { TablePlace } from '../sql/sql-text.js';
import { classAt, type Survey } from './comparison.js';
import { labelOf, type Relation } from './relations.js';

/** The policies and triggers that one table needs. */
export interface Guard extends TablePlace {
  readonly relation: Relation;
  readonly objects: readonly TableObject[];
}

export interface Guards {
  /** The class whose functions and side tables go with them. */
  readonly table: Table;
  /** That of its table, and then those of the partitions and children through which its rows could be read. */
  readonly guards: readonly Guard[];
}

const CHILD_POLICY = 'corbel_through_parent';

export const ownPermissives = ({ policies }: Relation): Relation['policies'] =>
  policies.filter(({ name, isPermissive }) => isPermissive && name !== PERMIT);

/**
 * Corbel's permissive policy lets everyone through to the restrictive ones. Where the team has row-level security of its
 * own, that would open what it closes. If Corbel's are there with no permissive one at all, that one has been lost.
 */
export function keepsOwnPolicies(relation: Relation): boolean {
  const hasCorbels = relation.policies.some(({ name }) => name.startsWith(OWN_PREFIX));
  const permit = relation.policies.find(({ name }) => name === PERMIT);
  return relation.hasRowSecurity && (ownPermissives(relation).length > 0 || !hasCorbels || permit?.isPublic === false);
}

function guardOf(relation: Relation, wanted: readonly TableObject[]): Guard {
  const objects = wanted
    .filter(({ kind }) => kind === 'policy' || kind === 'trigger')
    .filter(({ name }) => name !== PERMIT || !keepsOwnPolicies(relation));
  return { schema: relation.schema, name: relation.name, relation, objects };
}

/** The app's SQL can name it, and no class of its own confines it. */
export function isOpenToApp(survey: Survey, relation: Relation): boolean {
  const table = classAt(survey, relation);
  const hasRights = relation.mayDelete || relation.columns.some(({ rights }) => rights.length > 0);
  return relation.isInReach && hasRights && !(table && hasPolicy(objectsOf(table)));
}

/** A child's own policies bind only SQL that names it, so it is closed to all but those who see every tenant. */
export function guardsOf(survey: Survey, table: Table, relation: Relation): Guards {
  const own = guardOf(relation, objectsOf(table));
  const children = (hasPolicy(own.objects) ? survey.relations.beyond(relation, 'children') : [])
    .filter((child) => child.kind === 'table' && isOpenToApp(survey, child))
    .map((child) => {
      const closing = [policy(child, CHILD_POLICY, ABOVE_RULES)];
      return guardOf(child, [...closing, ...(rowSecurity(child, closing).objects ?? [])]);
    });
  return { table, guards: [own, ...children] };
}

/** What a class asks Postgres to enforce, in words. */
export function featuresOf(table: Table): string[] {
  const { auto, rules, hasHistory } = table;
  const features = {
    'a tenant policy': auto.tenant,
    rules: rules.length > 0,
    'a history': hasHistory,
    'a sequence': auto.sequence,
    search: searchedColumns(table).length > 0,
    'live changes': table.changes,
  };
  return Object.entries(features).flatMap(([words, isAsked]) => (isAsked ? words : []));
}

export const labelsOf = (places: readonly TablePlace[]): string => places.map(labelOf).join(', ');
