import { isWritable } from '../../../registry/description/shape.js';
import { sideTablesOf } from '../schema/wanted/features.js';
import { quoteName, tableName } from '../sql/sql-text.js';
import { toRun, type Comparison } from './comparison.js';
import { isView, labelOf, type Privilege, type Relation } from './relations.js';

const hasAny = ({ columns }: Relation, right: Privilege): boolean =>
  columns.some(({ rights }) => rights.includes(right));

/** The rights that the repository's statements need and the role lacks. A grant may be on single columns. */
function lackingRights({ table, relation }: Comparison): Privilege[] {
  const lacks = (right: Privilege, write?: 'insert' | 'update'): boolean =>
    table.columns
      .filter(({ field }) => !write || isWritable(field, write))
      .some((column) => relation.columns.some(({ name, rights }) => name === column.name && !rights.includes(right)));
  const verdicts: [Privilege, boolean][] = [
    ['SELECT', lacks('SELECT')],
    ['INSERT', lacks('INSERT', 'insert')],
    ['UPDATE', lacks('UPDATE', 'update')],
    ['DELETE', !table.removal && !relation.mayDelete],
  ];
  return verdicts.flatMap(([right, isLacking]) => (isLacking ? right : []));
}

/** A role that may only read is taken to be meant so, unless `@Crud` offers a write. */
export function compareRights(comparison: Comparison): void {
  const { table, relation, relations, role, served, findings } = comparison;
  const complain = (isFatal: boolean, lack: string, grant: string): void =>
    findings.stopIf(isFatal, `The role ${role} ${lack}.`, toRun(`GRANT ${grant} TO ${role};`));
  if (!relation.isInReach)
    complain(true, `may not use the schema ${table.schema}`, `USAGE ON SCHEMA ${quoteName(table.schema)}`);

  const writes =
    !isView(relation) &&
    (served.length > 0 || relation.mayDelete || hasAny(relation, 'INSERT') || hasAny(relation, 'UPDATE'));
  const lacking = lackingRights(comparison).filter((right) => right === 'SELECT' || writes);
  const isNeeded = (right: Privilege): boolean => right === 'SELECT' || served.includes(right);
  for (const rights of [lacking.filter(isNeeded), lacking.filter((right) => !isNeeded(right))]) {
    const list = rights.join(', ');
    if (list) complain(rights.some(isNeeded), `lacks ${list} on ${labelOf(table)}`, `${list} ON ${tableName(table)}`);
  }
  if (served.includes('INSERT') || hasAny(relation, 'INSERT'))
    for (const sequence of relation.closedSequences)
      complain(isNeeded('INSERT'), `may not use ${sequence}, so inserts fail`, `USAGE ON SEQUENCE ${sequence}`);

  // Triggers write these as the caller, and such a view reads as the caller.
  for (const side of sideTablesOf([table]).flatMap((place) => relations.at(place) ?? [])) {
    const needed: Privilege[] = writes ? ['SELECT', 'INSERT', 'UPDATE'] : ['SELECT'];
    if (!needed.every((right) => hasAny(side, right)))
      complain(
        true,
        `lacks rights on ${labelOf(side)}`,
        `${needed.join(', ')}${writes ? ', DELETE' : ''} ON ${tableName(side)}`,
      );
  }
  for (const source of relation.isInvoker ? relation.sources.flatMap((place) => relations.at(place) ?? []) : [])
    if (!hasAny(source, 'SELECT'))
      complain(true, `lacks SELECT on ${labelOf(source)}, which the view reads`, `SELECT ON ${tableName(source)}`);
}
