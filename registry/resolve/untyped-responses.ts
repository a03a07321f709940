import {
  usesContext,
  type AppDescription,
  type ResponseDescription,
  type RouteDescription,
} from '../description/description.js';
import { hidingModels } from '../description/hidden-fields.js';
import type { Report } from '../errors/report.js';
import { EVENTS_TYPE, FORM_TYPE, isJsonType, JSON_LINES_TYPES } from '../syntax/media-types.js';

/** Under any other media type, a result that is neither text nor bytes is refused. */
function takesObjects({ mime }: ResponseDescription): boolean {
  return mime === undefined || isJsonType(mime) || [EVENTS_TYPE, FORM_TYPE, ...JSON_LINES_TYPES].includes(mime);
}

type Labelled = Pick<RouteDescription, 'label'>;

export const lacksMetadataWarning = ({ label }: Labelled): string =>
  `${label} has no type in @Returns, and this build has no type metadata, so its result is not filtered by its return type.`;

const lacksTypeOpening = ({ label }: Labelled): string => `${label} has no declared response type`;

/** Whether a warning of the boot says that this route's response has no type. */
export const isUntypedWarning = (warning: string, route: Labelled): boolean =>
  warning === lacksMetadataWarning(route) || warning.startsWith(lacksTypeOpening(route));

/** What an untyped response could do in this app, if it has hidden fields. */
export function hiddenFieldRisk(app: AppDescription): string | undefined {
  const [model] = hidingModels(app);
  const example = model && [model.model?.name ?? model.name, model.fields.find(({ hidden }) => hidden)?.property];
  return example && `could send a hidden field such as ${example.filter(Boolean).join('.')}`;
}

/** Not every copy of a model can be recognised, so only a declared type is sure to keep a hidden field in. */
export function warnOfUntypedResponses(app: AppDescription, report: Report): void {
  const untyped = app.routes.flatMap((route) =>
    route.responses.filter((one) => one.untyped && takesObjects(one)).map((response) => ({ route, response })),
  );
  const risk = untyped.length > 0 && hiddenFieldRisk(app);
  if (!risk) return;
  for (const { route, response } of untyped) {
    const { status, mime } = response;
    const declaration = `@Returns(${status}, YourModel${mime ? `, { mime: '${mime}' }` : ''})`;
    const how = usesContext(route, 'response') ? ' and return the value' : '';
    report.warnings.push(
      `${lacksTypeOpening(route)}, so it ${risk}. ` +
        `Write ${declaration}${how}, or @Returns(204) if it sends nothing.`,
    );
  }
}
