import { absolutePaths } from '../../../files/path-list.js';
import { Report } from '../../../registry/errors/report.js';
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
    input: absolutePaths(blueprint.app.options.openapi?.input),
  };
}

/** Does the slowest steps of a boot ahead, so that V8 has optimised them and unchanged sources are parsed already. */
async function rehearse({ input }: Parts): Promise<void> {
  const [{ loadSettings }, { Codecs }, { readComments }, { rememberParsedSources }] = await Promise.all([
    import('../../settings/load-settings.js'),
    import('../../values/codecs.js'),
    import('../../../openapi/read-comments.js'),
    import('../../../openapi/scan/parse-source.js'),
  ]);
  await loadSettings({}, {}, new Codecs(), new Report());
  rememberParsedSources();
  readComments(input, true, new Report());
}

/** Loads what a boot would, and none of the app's own code, which is about to change. */
export async function preload(parts: Parts): Promise<void> {
  const { subjects, database } = parts;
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
  await rehearse(parts).catch(() => undefined);
}
