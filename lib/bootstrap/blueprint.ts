import { buildDocument } from '../../openapi/build-document.js';
import { LiveDocument } from '../../openapi/live-document.js';
import { Report } from '../../registry/errors/report.js';
import { warnOfUntypedResponses } from '../../registry/resolve/untyped-responses.js';
import type { Class } from '../../registry/types/class.js';
import { databaseNeeds, type DatabaseNeed } from '../data/database-needs.js';
import { documentSettings } from '../ops/document-settings.js';
import { checkSettings } from '../settings/check-settings.js';
import type { SettingsInput } from '../settings/settings.js';
import { describeApp, type DescribedApp, type DescribeOptions } from './describe-app.js';

/** An app that has passed every check and is ready to start. Making one opens nothing and writes nothing. */
export interface Blueprint extends DescribedApp {
  readonly databases: readonly DatabaseNeed[];
  readonly document: LiveDocument;
  readonly warnings: readonly string[];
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
  for (const subject of subjects) await subject.check?.({ app, settings }, report);
  const needsDefault =
    ownTables.length > 0 || subjects.some((subject) => subject.needsDatabase?.({ app, settings }) === 'atBoot');
  const databases = databaseNeeds(app, settings, needsDefault, report);
  const sources = {
    app: { description: app, settings: documentSettings(app, settings) },
    mayLackSources: settings.isProduction,
  };
  const document = new LiveDocument(buildDocument(sources, report).document, settings.environment);
  for (const name of document.unsetVariables)
    report.warnings.push(`The document has $$${name}, which is not set in the environment.`);
  report.throwIfAny();

  return { app, settings, codecs, databases, subjects, ownTables, document, warnings: [...new Set(report.warnings)] };
}
