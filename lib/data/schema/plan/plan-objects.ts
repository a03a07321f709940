import { isDeepStrictEqual } from 'node:util';
import { when, type TablePlace } from '../../sql/sql-text.js';
import type { Change } from './change.js';
import { equivalentOf, lacks } from './equivalents.js';
import type { ExistingObject, ExistingTable } from './inspect.js';
import { addConstraint, buildIndex, dropIndex } from './live-steps.js';
import { isChangeRecorder } from '../wanted/changes-recorder.js';
import { isRecorder } from '../wanted/history-recorder.js';
import { hasOnlyRules, isOfRules } from '../wanted/rules.js';
import { searchTrigger } from '../wanted/search.js';
import { dropStatement, type TableObject } from '../wanted/table-object.js';

type Kind = TableObject['kind'];

/** A table as the planner finds it: one of the app's, or one that Corbel keeps beside them. */
export interface Site {
  readonly table: TablePlace;
  readonly wanted: readonly TableObject[];
  readonly found: ExistingTable | undefined;
  /** As the real database has it, when `found` comes from a replay of the migrations. */
  readonly real?: ExistingTable;
  /** It may hold rows and be in use. A `@Repo` table may, even when no migration has made it. */
  readonly mayBeInUse: boolean;
  /** Postgres can neither index such a table concurrently nor, before 18, give it an unvalidated foreign key. */
  readonly isPartitioned: boolean;
  /** Its row class is a second view of a table that is protected for another app, so nothing is dropped. */
  readonly isKept: boolean;
  /** The one that it has, or will be made with. */
  readonly primaryKey: readonly string[];
}

const isSame = (a: { kind: string; name: string }) => (b: { kind: string; name: string }) =>
  a.kind === b.kind && a.name === b.name;

/** Whether two objects do the same job for two versions of a table's rules, or of its recorded or searched fields. */
const isVersionOf = (a: { name: string }) => (b: { name: string }) =>
  [a, b].every((each) => isOfRules(each) || isRecorder(each) || isChangeRecorder(each) || searchTrigger(each)) &&
  a.name.replace(/[^_]+$/, '') === b.name.replace(/[^_]+$/, '');

const missing = ({ wanted, found, primaryKey }: Site, kind: Kind): TableObject[] =>
  wanted.filter(
    (object) =>
      object.kind === kind &&
      !isDeepStrictEqual(object.tenantKey, primaryKey) &&
      !found?.objects.some((other) => isSame(object)(other) && other.isValid) &&
      equivalentOf(object, found) === undefined,
  );

function isStale(object: ExistingObject, { wanted, isKept }: Site): boolean {
  if (wanted.some(isSame(object))) return !object.isValid && object.kind !== 'index';
  return !isKept || wanted.some(isVersionOf(object));
}

/** An altered policy or trigger is dropped too, and then made again as a missing one. */
export function staleObjects(site: Site, kind: Kind): Change[] {
  const { table, wanted, found, isPartitioned } = site;
  const stale = (found?.objects ?? []).filter((object) => object.kind === kind && isStale(object, site));
  const lastRule = kind === 'policy' && !wanted.some(isOfRules) ? stale.find(isOfRules) : undefined;
  return stale.map((object) => {
    const up = dropStatement(object, table);
    // A development boot of the earlier code may have brought a rule back already.
    const down = isOfRules(object) ? `${up};\n${object.create}` : object.create;
    const live = {
      index: { up: dropIndex(table, object.name), down: buildIndex(down) },
      constraint: { down: addConstraint(table, object.name, down, 'constraint') },
    }[kind as string];
    const summary = `drop the ${kind} ${object.name}`;
    const isReplaced = wanted.some(isSame(object));
    return {
      summary,
      up,
      down,
      live: isPartitioned ? undefined : live,
      warning:
        object === lastRule
          ? `${table.name} has no @Allow any more, so every caller who reaches its rows may read and change them all.`
          : undefined,
      // A rule that is no longer declared would go on refusing.
      isNeeded: isOfRules(object) && !isReplaced,
      isDispensable: true,
      isSafe: kind !== 'policy' || isReplaced || isOfRules(object) || hasOnlyRules(found?.objects ?? []),
    };
  });
}

function liveForm(site: Site, object: TableObject, sites: readonly Site[]): Partial<Change> {
  const { table, real, mayBeInUse, isPartitioned } = site;
  const { kind, name, create, target } = object;
  if (kind !== 'index' && kind !== 'constraint') return {};
  // A foreign key cannot come before the unique index that it points at.
  const awaitsIndex = sites.some(
    (other) => other.table === target && other.mayBeInUse && missing(other, 'index').some((index) => index.tenantKey),
  );
  const equivalent = equivalentOf(object, real);
  // A database that is made from the migrations alone still needs it.
  if (equivalent !== undefined)
    return {
      summary: `use the ${kind} ${equivalent} on ${table.name}, or create ${name} where it is missing`,
      live: { up: { [awaitsIndex ? 'constraint' : 'catalogue']: when(lacks(table, kind, equivalent), create) } },
    };
  if (isPartitioned)
    return {
      live: awaitsIndex ? { up: { constraint: create } } : undefined,
      warning: `${table.name} is partitioned, so writes to it wait until the ${kind} ${name} is ready.`,
    };
  if (!mayBeInUse && !awaitsIndex) return {};
  if (kind === 'index') return { live: { up: buildIndex(create), down: dropIndex(table, name) } };
  return { live: { up: addConstraint(table, name, create, awaitsIndex ? 'constraint' : 'catalogue') } };
}

export function missingObjects(site: Site, kind: Kind, sites: readonly Site[]): Change[] {
  const { table, found } = site;
  return missing(site, kind).map((object) => {
    const drop = dropStatement(object, table);
    const isThere = found?.objects.some(isSame(object));
    const isInvalid = kind === 'index' && isThere;
    const verb = isInvalid ? 'rebuild the invalid' : isThere ? 'replace the altered' : 'create the';
    return {
      summary: `${verb} ${kind} ${object.name} on ${table.name}`,
      up: isInvalid ? `${drop};\n${object.create}` : object.create,
      // The indexes of a new table go with it.
      down: kind === 'index' && !site.mayBeInUse ? undefined : drop,
      ...liveForm(site, object, sites),
      isNeeded: !isInvalid,
      isDispensable:
        kind === 'index' || kind === 'constraint' || (!isThere && found?.objects.some(isVersionOf(object))),
      isSafe: true,
    };
  });
}
