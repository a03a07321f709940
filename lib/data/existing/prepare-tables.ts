import type { RouteDescription } from '../../../registry/description/description.js';
import { BootError } from '../../../registry/errors/boot-error.js';
import { prepareSchema } from '../schema/prepare-schema.js';
import type { SchemaTarget } from '../schema/schema-target.js';
import { AdminSession, type SchemaOptions } from '../schema/session/admin-session.js';
import { compareTables } from './compare-tables.js';
import type { Survey } from './comparison.js';

/**
 * Sees to the managed tables, and then compares all `@Repo` tables with their classes, since a migration may have made
 * one. A change that was refused may have failed for a mismatch, so the two share one report.
 */
export async function prepareTables(
  target: SchemaTarget,
  routes: readonly RouteDescription[],
  isProduction: boolean,
  options: SchemaOptions,
): Promise<{ done: string[]; notes: string[]; survey?: Survey }> {
  const { tables } = target;
  const compare = (): ReturnType<typeof compareTables> =>
    AdminSession.use(target, options, (session) => compareTables(session, tables, routes));
  const prepared = await prepareSchema(target, isProduction, options).catch(async (error: unknown) => {
    if (!(error instanceof BootError) || tables.every(({ isManaged }) => isManaged)) throw error;
    const { report } = await compare();
    if (report.mistakes.length === 0) throw error;
    throw new BootError([...report.mistakes, ...error.mistakes], { cause: error.cause });
  });
  if (tables.every(({ isStandard }) => isStandard)) return prepared;
  const { report, survey } = await compare();
  report.throwIfAny();
  return { ...prepared, notes: [...prepared.notes, ...report.warnings], survey };
}
