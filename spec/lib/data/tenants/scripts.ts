// What the model-based tests share: random scripts with nested transactions, run by several tenants at once.
import fc from 'fast-check';
import { db } from 'corbel';

const ROLL_BACK = new Error('roll back');

/** Scripts of the operations named. Each step has the `common` members, and one that is no transaction the `own` too. */
export function scriptsOf(operations: string, common: object, own: object, length: number) {
  const simple = fc.record({ ...common, name: fc.constantFrom(...operations.split(/\s+/)), ...own });
  const orTransactionOf = (inner) =>
    fc.oneof(
      { weight: 4, arbitrary: simple },
      fc.record({
        ...common,
        name: fc.constant('transaction'),
        steps: fc.array(inner, { maxLength: 4 }),
        commits: fc.boolean(),
      }),
    );
  return fc.array(orTransactionOf(orTransactionOf(simple)), { minLength: length - 10, maxLength: length });
}

/** One tenant's `state` as it should be, with a method for each operation that checks the app against it. */
export abstract class TenantModel<State> {
  abstract state: State;
  abstract run(step): Promise<void>;

  async transaction({ steps, commits }) {
    const before = structuredClone(this.state);
    const work = async () => {
      for (const step of steps) await this.run(step);
      if (!commits) throw ROLL_BACK;
    };
    await db()
      .transaction(work)
      .catch((error) => error === ROLL_BACK || Promise.reject(error));
    if (!commits) this.state = before;
  }
}

/** Every script runs to its end, so that none outlives a failure. */
export async function runAtOnce(tenants: TenantModel<unknown>[], scripts: unknown[][]) {
  const outcomes = await Promise.allSettled(
    tenants.map(async (tenant, index) => {
      for (const step of scripts[index]) await tenant.run(step);
    }),
  );
  for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
}
