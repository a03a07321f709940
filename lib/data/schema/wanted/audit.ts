import type { Column, Table } from '../../../../registry/description/description.js';
import { fromText } from '../../sql/from-text.js';
import { functionBody, quoteName } from '../../sql/sql-text.js';
import { AUTHOR } from '../../sql/tenancy-sql.js';
import { hashOf, trigger } from './table-object.js';
import type { Wanted } from './wanted.js';

export const STANDARD_AUDIT = 'corbel_audit';

const inFunction = ({ name, standard }: Column): string => (standard ? name : quoteName(name));

/** A uuid or an integer cannot hold the name of the role that runs a migration, so there the last author stays. */
function authorAssignment(column: Column): string {
  const [name, author] = [inFunction(column), fromText(AUTHOR, column.sqlType)];
  return `NEW.${name} := ${author === AUTHOR ? author : `coalesce(${author}, OLD.${name})`};`;
}

/** It always rises, even within one millisecond, because ETags rest on it. */
function timeAssignment(column: Column): string {
  const name = inFunction(column);
  return `NEW.${name} := greatest(clock_timestamp(), OLD.${name} + interval '1 millisecond');`;
}

/** Sets `updatedBy` and `updatedAt` in every update. Tables that name them alike share a function. */
export function audit(table: Table): Wanted {
  const { updatedBy, updatedAt } = table.auto;
  const assignments = [updatedBy && authorAssignment(updatedBy), updatedAt && timeAssignment(updatedAt)];
  const body = assignments.filter(Boolean).join('\n  ');
  // On a table that is not managed, the app's own statements set them.
  if (!body || !table.isManaged) return {};
  const name = table.isStandard ? STANDARD_AUDIT : `${STANDARD_AUDIT}_${hashOf(body)}`;
  // An older table's column may have no zone, and then holds UTC.
  const zone = table.isStandard ? '' : ` SET timezone = 'UTC'`;
  const create = `CREATE OR REPLACE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql${zone} AS ${functionBody(`BEGIN\n  ${body}\n  RETURN NEW;\nEND`)}`;
  return {
    functions: [{ name, create }],
    objects: [trigger(table, name, 'BEFORE UPDATE', `FOR EACH ROW EXECUTE FUNCTION ${name}()`)],
  };
}
