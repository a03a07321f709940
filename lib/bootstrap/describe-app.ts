import { loadControllers } from '../../files/load-controllers.js';
import { shapesOfRoute } from '../../registry/description/route-shapes.js';
import type { Report } from '../../registry/errors/report.js';
import { resolveApp } from '../../registry/resolve/app.js';
import type { Class } from '../../registry/types/class.js';
import type { Wanted } from '../data/schema/wanted/wanted.js';
import { loadSettings } from '../settings/load-settings.js';
import type { Settings, SettingsInput } from '../settings/settings.js';
import type { Declared, Subject } from '../subject/subject.js';
import { Codecs } from '../values/codecs.js';
import { RuleChecker } from '../values/rule-checker.js';
import { loadSubjects } from './subjects.js';

export interface DescribedApp extends Declared {
  readonly codecs: Codecs;
  /** Those that the app uses. */
  readonly subjects: readonly Subject[];
  /** What their `tables` gave. */
  readonly ownTables: readonly Wanted[];
}

export interface DescribeOptions {
  /** Without it, the app's own settings may be incomplete. */
  readsContext?: boolean;
  /** Has the last word on the settings. */
  adjust?: (settings: Settings) => Settings;
}

/** The checks that hold wherever the app runs. */
export async function describeApp(
  api: Class,
  given: SettingsInput,
  report: Report,
  { readsContext = true, adjust }: DescribeOptions = {},
): Promise<DescribedApp> {
  const app = await resolveApp(api, report, loadControllers);
  const codecs = new Codecs(app);
  const rules = new RuleChecker(codecs, report);
  for (const route of app.routes) for (const shape of shapesOfRoute(route)) rules.check(shape, route.label);
  for (const shape of [...app.tables.map((table) => table.shape), ...app.schemas]) rules.check(shape, api.name);
  for (const { input, target } of app.jobs) if (input) rules.check(input, target.name);
  if (app.tables.some((table) => table.rules.length > 0))
    (await import('../data/check-rules.js')).checkRules(app.tables, report);
  const own = { defaults: app.options.settings, context: readsContext ? app.context : undefined };
  const loaded = await loadSettings(given, own, codecs, report);
  const settings = adjust?.(loaded) ?? loaded;
  const subjects = await loadSubjects({ app, settings });
  const ownTables: Wanted[] = [];
  for (const subject of subjects) {
    const wanted = await subject.tables?.({ app, settings }, report);
    if (wanted) ownTables.push(wanted);
  }
  return { app, codecs, settings, subjects, ownTables };
}
