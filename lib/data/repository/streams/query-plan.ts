import type { Statement } from '../../connection/statement.js';
import type { TableAccess } from '../table/table-access.js';

interface PlanNode {
  'Node Type': string;
  'Parent Relationship'?: string;
  'Index Cond'?: string;
  Filter?: string;
  Plans?: PlanNode[];
}

/** These hand rows on as they come. A sort, a hash or an aggregate would read all its input again for each batch. */
const PASSING = ['Limit', 'Result', 'Subquery Scan', 'Nested Loop', 'Append', 'Merge Append'];

function seeks(node: PlanNode, position: RegExp): boolean {
  if (node.Filter?.includes('hashed SubPlan')) return false;
  if (node['Index Cond'] !== undefined) return position.test(node['Index Cond']);
  const inputs = node.Plans?.filter((input) => /^(Outer|Member|Subquery)$/.test(input['Parent Relationship'] ?? ''));
  return PASSING.includes(node['Node Type']) && (inputs ?? []).every((input) => seeks(input, position));
}

/**
 * Whether Postgres would start this batch at its position in an index, and read on in order. Declarations cannot tell:
 * it also depends on the filter, the policies, the statistics, and indexes that the app knows nothing of.
 */
export async function seeksByIndex(access: TableAccess, batch: Statement, sortKeys: number): Promise<boolean> {
  const { rows } = await access.run({ ...batch, text: `EXPLAIN (FORMAT JSON, COSTS OFF) ${batch.text}` });
  const [{ Plan }] = JSON.parse(rows[0]?.[0] ?? '') as [{ Plan: PlanNode }];
  return seeks(Plan, sortKeys > 1 ? / [<>] ROW\(/ : / [<>] /);
}
