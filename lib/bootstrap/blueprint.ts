import { buildDocument } from '../../openapi/build-document.js';
import { LiveDocument } from '../../openapi/live-document.js';
import { Report } from '../../registry/errors/report.js';
import { warnOfUntypedResponses } from '../../registry/resolve/untyped-responses.js';
import type { Class } from '../../registry/types/class.js';
import { databaseNeeds, type DatabaseNeed } from '../data/database-needs.js';
import { documentSettings } from '../ops/document-settings.js';
import { checkSettings } from '../settings/check-settings.js';
import type { SettingsInput } from '../settings/settings.js';
import type { Declared } from '../subject/subject.js';
import { describeApp, type DescribedApp, type DescribeOptions } from './describe-app.js';

/** An app that has passed every check and is ready to start. Making one opens nothing and writes nothing. */
export interface Blueprint extends DescribedApp {
  readonly databases: readonly DatabaseNeed[];
  readonly document: LiveDocument;
  readonly warnings: readonly string[];
}

/** The subject of jobs cannot check this, since it is not loaded for such an app. */
function checkWorkerHasJobs({ app, settings }: Declared, report: Report): void {
  if (settings.jobs.role !== 'worker' || app.jobs.length > 0) return;
  const message = 'It is worker, and the app has no jobs, so this replica would do nothing.';
  report.add('INVALID_SETTING', 'setting jobs.role', message, 'List the jobs in @ServerApi({ jobs }), or unset it.');
}

/** Resolves and checks an app. Throws one `BootError` with everything that is wrong. */
export async function drawBlueprint(
  api: Class,
  given: SettingsInput,
  adjust?: DescribeOptions['adjust'],
): Promise<Blueprint> {
  const report = new Report();
  const { app, settings, codecs, subjects, ownTables } = await describeApp(api, given, report, { adjust });
  warnOfUntypedResponses(app, report);
  await checkSettings(settings, report);
  checkWorkerHasJobs({ app, settings }, report);
  for (const subject of subjects) await subject.check?.({ app, settings }, report);
  const needsDefault =
    ownTables.length > 0 || subjects.some((subject) => subject.needsDatabase?.({ app, settings }) === 'atBoot');
  const databases = databaseNeeds(app, settings, needsDefault, report);
  const sources = {
    app: { description: app, settings: documentSettings(app, settings) },
    mayLackSources: settings.isProduction,
    readComments: app.options.openapi?.input
      ? (await import('../../openapi/read-comments.js')).readComments
      : undefined,
  };
  const document = new LiveDocument(buildDocument(sources, report).document, settings.environment);
  for (const name of document.unsetVariables)
    report.warnings.push(`The document has $$${name}, which is not set in the environment.`);
  report.throwIfAny();

  return { app, settings, codecs, databases, subjects, ownTables, document, warnings: [...new Set(report.warnings)] };
}
