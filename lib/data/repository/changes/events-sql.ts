import type { ChildList, Column, Served, Table } from '../../../../registry/description/description.js';
import { followedBy } from '../../../../registry/description/row-rules.js';
import { ENTRIES, listSourceOf, sourceOf } from '../../sql/changes-sql.js';
import { quoteLine, quoteName } from '../../sql/sql-text.js';
import { asRowOf, type AudienceSql } from './audience-sql.js';

// Each query here reads the entries in `page`, and gives an id, an operation and a caller for each event.

/** The tables whose changes a stream rests on: its own, those of its lists, and all that their rules follow. */
export function tablesBehind({ table, children }: Served): Table[] {
  const shown = [table, ...children.map((list) => list.table)];
  return [...new Set([...shown, ...shown.flatMap(followedBy)])];
}

/** SQL for the list of the sources of their entries. */
export const sourcesOf = (served: Served): string =>
  [
    ...tablesBehind(served).map(sourceOf),
    ...served.children.map(({ table, reference }) => listSourceOf(table, reference)),
  ].join(', ');

/** For each entry and caller, `sides` is 1 if they saw the row only before, 2 if only after, and 3 if both. */
function sightings(audience: AudienceSql, table: Table, entries: string, onlyLive: boolean): string {
  const readers = audience.readers(table, audience.versions(table, `(${entries}) entries`), onlyLive);
  return `(SELECT corbel_id AS id, corbel_caller, bit_or(corbel_side) AS sides FROM (${readers}) readers GROUP BY 1, 2) sightings JOIN page USING (id)`;
}

const IS_NOTICED = `(sides <> 3 OR operation = 'update')`;

function ownEvents(audience: AudienceSql, table: Table): string {
  const seen = sightings(audience, table, `SELECT * FROM page WHERE source = ${sourceOf(table)}`, true);
  return `SELECT id, (ARRAY['remove', 'insert', 'update'])[sides], corbel_caller FROM ${seen} WHERE ${IS_NOTICED}`;
}

/** A change in a list is an update of its parent, unless the same transaction tells the same callers of that already. */
function listEvents(audience: AudienceSql, parent: Table, { table, reference }: ChildList): string {
  const [source, name] = [listSourceOf(table, reference), `list_${audience.parts.length}`];
  const held = (entry: string): string =>
    `(${entry}.tenant, ${entry}.operation, ${entry}.old_values, ${entry}.new_values)`;
  audience.parts.push(`${name} AS MATERIALIZED (SELECT * FROM page WHERE source = ${source} AND NOT EXISTS (
    SELECT FROM ${ENTRIES} other WHERE other.xid = page.xid AND other.row_key = page.row_key AND (
      other.source = ${sourceOf(parent)} AND other.operation <> 'hidden'${parent.auto.tenant ? ' AND other.tenant = page.tenant' : ''}
      OR other.source = page.source AND other.id < page.id AND ${held('other')} IS NOT DISTINCT FROM ${held('page')}) OFFSET 0))`);
  const listed = `(SELECT id, 0, xid, tenant, row_key FROM ${name}) listed (corbel_id, corbel_side, corbel_xid, corbel_tenant, row_key)`;
  const ofParent = audience.readers(parent, audience.parents(parent, listed, 'row_key'), true);
  return `SELECT id, 'update', corbel_caller FROM ${sightings(audience, table, `TABLE ${name}`, true)}
    WHERE ${IS_NOTICED} AND (id, corbel_caller) IN (SELECT corbel_id, corbel_caller FROM (${ofParent}) readers)`;
}

/** When a followed row enters or leaves a caller's sight, so do all that follow it, with no entries of their own. */
function followedEvents(audience: AudienceSql, table: Table): string {
  const updates = `SELECT * FROM page WHERE source = ${sourceOf(table)} AND old_values <> new_values`;
  return `SELECT id, 'reload', corbel_caller FROM ${sightings(audience, table, updates, false)} WHERE sides <> 3`;
}

/** A query for the events of a page: the entry's id, the operation, the row's key, and the callers who hear of it. */
export function eventsSql(audience: AudienceSql, served: Served): string {
  const { table, children } = served;
  const followed = new Set(tablesBehind(served).flatMap(followedBy));
  const events = [
    ownEvents(audience, table),
    ...children.map((list) => listEvents(audience, table, list)),
    ...[...followed].filter((each) => each !== table).map((each) => followedEvents(audience, each)),
    `SELECT id, 'reload', corbel_caller FROM page, callers WHERE operation = 'truncate'`,
  ];
  const { name } = table.key[0] as Column;
  const key = `(${asRowOf(table, `jsonb_build_object(${quoteLine(name)}, row_key)`)}).${quoteName(name)}`;
  return `SELECT id, heard, CASE WHEN heard <> 'reload' THEN ${key} END, string_agg(corbel_caller::text, ',')
    FROM (${events.join('\nUNION ALL ')}) events (id, heard, corbel_caller) JOIN page USING (id) GROUP BY id, heard, row_key`;
}
