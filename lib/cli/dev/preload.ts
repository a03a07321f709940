import type { Blueprint } from '../../bootstrap/blueprint.js';
import { SUBJECTS } from '../../bootstrap/subjects.js';
import { hasOpenTelemetrySdk, sentryTracesAlone } from '../../monitoring/tracing/present-sdks.js';
import type { Parts } from './messages.js';

export function partsOf(blueprint: Blueprint): Parts | undefined {
  // A tracer patches libraries as they load, so it must come first.
  if (hasOpenTelemetrySdk() || sentryTracesAlone()) return undefined;
  return {
    subjects: SUBJECTS.flatMap((subject, place) => (subject.isUsed(blueprint) ? place : [])),
    database: blueprint.databases.length > 0,
  };
}

/** Loads what a boot would, and none of the app's own code, which is about to change. */
export async function preload({ subjects, database }: Parts): Promise<void> {
  await Promise.allSettled([
    import(import.meta.resolve('corbel')),
    import('../../bootstrap/blueprint.js'),
    import('../../bootstrap/start.js'),
    import('../../security/tokens/open-tokens.js'),
    import('pino-pretty'),
    import('prom-client'),
    import('swagger-ui-express'),
    ...subjects.flatMap((place) => SUBJECTS[place]?.load() ?? []),
    ...(database ? [import('../../data/open-database.js'), import('../../data/embedded/embedded-postgres.js')] : []),
  ]);
}
