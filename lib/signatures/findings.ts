import { absolutePaths } from '../../files/path-list.js';
import type { AppDescription } from '../../registry/description/description.js';
import { hidingModels } from '../../registry/description/hidden-fields.js';
import { lineage } from '../../registry/types/class.js';
import { checkField, usedFields } from './fields.js';
import type { Finding } from './finding.js';
import { checkParameters } from './parameters.js';
import { checkResult } from './results.js';
import { locateClasses } from './source/class-locations.js';
import { Names } from './source/names.js';
import { SourcePaths } from './source/source-paths.js';
import { Sources } from './source/sources.js';

/** Holds an app's declarations against its TypeScript source. A method that several routes share comes once for each. */
export async function findDisagreements(app: AppDescription): Promise<Finding[]> {
  const routes = app.routes.filter(({ crud }) => !crud || crud.ownBindingsFrom !== undefined);
  const fields = usedFields(app);
  const classes = [...routes.map(({ controller }) => controller), ...fields.map(({ model }) => model)];
  const paths = new SourcePaths(absolutePaths(app.options.openapi?.input));
  const sources = new Sources(paths, await locateClasses(new Set(classes.flatMap(lineage))));
  const hidden = hidingModels(app).flatMap((model) => model.fields.filter((field) => field.hidden));
  const reading = { sources, names: new Names(sources), hidden: new Set(hidden.map(({ property }) => property)) };
  // A parent's field has one edit for all its heirs, and one that is read from input needs the most.
  const ofFields = fields
    .toSorted((a, b) => Number(a.isInput) - Number(b.isInput))
    .flatMap((field) => checkField(field, reading));
  return [
    ...routes.flatMap((route) => [...checkParameters(route, reading), ...checkResult(route, reading)]),
    ...new Map(ofFields.map((finding) => [`${finding.place} ${finding.where}`, finding])).values(),
  ].sort((a, b) => a.place.localeCompare(b.place, 'en', { numeric: true }));
}
