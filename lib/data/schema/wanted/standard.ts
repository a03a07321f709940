import type { Table } from '../../../../registry/description/description.js';
import { REFUSE_TRUNCATE } from './row-security.js';
import { constraint } from './table-object.js';
import { readTenant } from './tenancy.js';
import type { Wanted } from './wanted.js';

/** What `RootRow` brings beside its `auto` columns. Hand-written SQL may use the functions, with no tenant table too. */
export function standard(table: Table): Wanted {
  const { isStandard, removal: status } = table;
  if (!isStandard || !status) return {};
  const check = constraint(table, 'status', `CHECK (status IN ('incomplete', 'active', 'deleted', 'archived'))`);
  return { functions: [readTenant('integer'), REFUSE_TRUNCATE], objects: [{ ...check, columns: [status] }] };
}
