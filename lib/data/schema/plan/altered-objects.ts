import type { Table } from '../../../../registry/description/description.js';
import { dollarQuoted, quoteName, quoteText, tableName, type TablePlace } from '../../sql/sql-text.js';
import { definitionIn } from './definitions.js';
import type { ExistingObject, ExistingSchema } from './inspect.js';
import type { AdminSession } from '../session/admin-session.js';
import { objectsOf, sideTablesOf } from '../wanted/features.js';
import type { TableObject } from '../wanted/table-object.js';
import type { Wanted } from '../wanted/wanted.js';

const VERDICTS = 'corbel.verdicts';

/** Two conditions that should be one, and the objects that are altered if they are not. */
interface Comparison {
  readonly queries: readonly string[];
  readonly objects: ExistingObject[];
}

/** Over the table's type and not the table, so that it needs no rights there, and the table's own policies stay out. */
function queryOf(condition: string, table: TablePlace, kind: TableObject['kind']): string {
  const names = kind === 'trigger' ? ['old', 'new'] : [quoteName(table.name)];
  const rows = names.map((name) => `pg_catalog.unnest(NULL::${tableName(table)}[]) ${name}`);
  return `SELECT ${condition.replaceAll(`${tableName(table)}.`, `${quoteName(table.name)}.`)} FROM ${rows.join(', ')}`;
}

/**
 * Postgres does not keep a condition's text, and spells it anew in ways that differ between versions. But it gives equal
 * conditions equal plans, and planning writes nothing, so a standby can do it. One that cannot be planned is different.
 */
async function havePlansAlike(session: AdminSession, comparisons: readonly Comparison[]): Promise<boolean[]> {
  const pairs = comparisons.map(({ queries }) => `[${queries.map(quoteText).join(', ')}]`);
  const body = `DECLARE pair text[]; wanted jsonb; stored jsonb; verdicts boolean[];
BEGIN
  FOREACH pair SLICE 1 IN ARRAY ARRAY[${pairs.join(', ')}] LOOP
    BEGIN
      EXECUTE 'EXPLAIN (VERBOSE, COSTS OFF, FORMAT JSON) ' || pair[1] INTO wanted;
      EXECUTE 'EXPLAIN (VERBOSE, COSTS OFF, FORMAT JSON) ' || pair[2] INTO stored;
      verdicts := verdicts || (wanted #> '{0,Plan}' = stored #> '{0,Plan}');
    EXCEPTION
      WHEN insufficient_privilege THEN RAISE;
      WHEN syntax_error_or_access_rule_violation OR data_exception OR invalid_schema_name THEN verdicts := verdicts || false;
    END;
  END LOOP;
  PERFORM set_config('${VERDICTS}', verdicts::text, true);
END`;
  const [row] = await session.query<{ verdicts: boolean[] }>(
    `DO ${dollarQuoted(body)}; SELECT current_setting('${VERDICTS}')::boolean[] AS verdicts`,
  );
  return row?.verdicts ?? [];
}

/** A table, and what it should have. */
type Place = TablePlace & { readonly objects: readonly TableObject[] };

export const placesOf = (tables: readonly Table[], own: readonly Wanted[] = []): Place[] => [
  ...tables.map((table) => ({ ...table, objects: objectsOf(table) })),
  ...sideTablesOf(tables, own),
];

function* storedAndWanted(
  places: readonly Place[],
  existing: ExistingSchema,
): Generator<[TablePlace, ExistingObject, TableObject]> {
  for (const place of places) {
    const found = existing.tables.find(({ schema, name }) => schema === place.schema && name === place.name);
    for (const wanted of place.objects.filter(({ kind }) => kind === 'policy' || kind === 'trigger')) {
      const stored = found?.objects.find(({ kind, name }) => kind === wanted.kind && name === wanted.name);
      if (stored) yield [place, stored, wanted];
    }
  }
}

/** Marks as invalid each policy and trigger that has a wanted one's name but not its meaning. It needs a transaction. */
export async function markAltered(
  session: AdminSession,
  places: readonly Place[],
  existing: ExistingSchema,
): Promise<void> {
  // Most tables have the same few conditions.
  const byTexts = new Map<string, Comparison>();
  for (const [table, object, { create, kind }] of storedAndWanted(places, existing)) {
    const [wanted, stored] = [definitionIn(create), definitionIn(object.create)];
    object.isValid = wanted.outline === stored.outline;
    for (const [index, condition] of object.isValid ? wanted.conditions.entries() : []) {
      const texts = [condition, stored.conditions[index] ?? ''];
      if (texts[0] === texts[1]) continue;
      const key = JSON.stringify(texts);
      if (!byTexts.has(key))
        byTexts.set(key, { queries: texts.map((text) => queryOf(text, table, kind)), objects: [] });
      byTexts.get(key)?.objects.push(object);
    }
  }
  const comparisons = [...byTexts.values()];
  const verdicts = comparisons.length > 0 ? await havePlansAlike(session, comparisons) : [];
  for (const [index, { objects }] of comparisons.entries())
    for (const object of objects) object.isValid &&= verdicts[index] === true;
}
