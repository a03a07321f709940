import { absolutePaths } from '../../files/path-list.js';
import type { AppDescription } from '../../registry/description/description.js';
import { lineage } from '../../registry/types/class.js';
import { checkField, usedFields } from './fields.js';
import type { Finding } from './finding.js';
import { checkParameters } from './parameters.js';
import { checkResult } from './results.js';
import { locateClasses } from './source/class-locations.js';
import { Names } from './source/names.js';
import { SourcePaths } from './source/source-paths.js';
import { Sources } from './source/sources.js';

/** Holds an app's declarations against its TypeScript source. A member that several routes or heirs share comes once for each. */
export async function findDisagreements(app: AppDescription): Promise<Finding[]> {
  const routes = app.routes.filter(({ crud }) => !crud || crud.ownBindingsFrom !== undefined);
  const fields = usedFields(app);
  const classes = [...routes.map(({ controller }) => controller), ...fields.map(({ model }) => model)];
  const paths = new SourcePaths(absolutePaths(app.options.openapi?.input));
  const sources = new Sources(paths, await locateClasses(new Set(classes.flatMap(lineage))));
  const reading = { sources, names: new Names(sources) };
  return [
    ...routes.flatMap((route) => [...checkParameters(route, reading), ...checkResult(route, reading)]),
    ...fields.flatMap((field) => checkField(field, reading)),
  ].sort((a, b) => a.place.localeCompare(b.place, 'en', { numeric: true }));
}
