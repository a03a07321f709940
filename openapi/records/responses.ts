import { STATUS_CODES } from 'node:http';
import type { ContentObject, ResponseObject, ResponsesObject, SchemaObject } from 'openapi3-ts/oas31';
import { csvLayoutOf, type CsvLayout } from '../../registry/description/csv-columns.js';
import type { ResponseDescription } from '../../registry/description/description.js';
import { hasMembers } from '../../registry/description/shape.js';
import { CSV_TYPE, JSON_LINES_TYPES, JSON_TYPE } from '../../registry/syntax/media-types.js';
import type { Components } from './components.js';

const OMITTED = {
  'X-Omitted-Rows':
    'The number of rows left out because they no longer fit their type, if any were. It is a trailer if the body had begun.',
};

/** The body is text, and `contentSchema` says what that text holds. */
function csvSchema({ row, columns }: CsvLayout, components: Components): SchemaObject {
  return {
    type: 'string',
    description: `A header line, and then one line for each row. The columns are: ${columns.map(({ name }) => name).join(', ')}.`,
    contentMediaType: CSV_TYPE,
    contentSchema: { type: 'array', items: components.schemaOf(row, 'output') },
  } as SchemaObject;
}

function isLinesOfRows(response: ResponseDescription): boolean {
  const { shape, mime } = response;
  return csvLayoutOf(response) !== undefined || (JSON_LINES_TYPES.includes(mime) && !!shape && hasMembers(shape));
}

function contentOf({ shape, mime, untyped }: ResponseDescription, components: Components): ContentObject {
  const layout = csvLayoutOf({ shape, mime });
  if (layout) return { [CSV_TYPE]: { schema: csvSchema(layout, components) } };
  if (shape) return { [mime ?? JSON_TYPE]: { schema: components.schemaOf(shape, 'output') } };
  if (!untyped) return {};
  return mime ? { [mime]: { schema: {} } } : { [JSON_TYPE]: { schema: {} }, '*/*': { schema: {} } };
}

/** Describes the 500 of a route that says nothing of one. */
export const UNEXPECTED_ERROR: string =
  "An unexpected error. Its cause is in the server's log, under the X-Request-Id.";

export const statusText = (status: number | string): string =>
  STATUS_CODES[status] ?? (status === 'default' ? 'Any other status' : `Status ${status}`);

export function responsesOf(responses: readonly ResponseDescription[], components: Components): ResponsesObject {
  const byStatus: Record<number, ResponseObject> = {};
  for (const response of responses) {
    const { status } = response;
    const alike = responses.filter((other) => other.status === status);
    const headers = alike.find((other) => other.headers)?.headers ?? (alike.some(isLinesOfRows) ? OMITTED : undefined);
    const content = { ...byStatus[status]?.content, ...contentOf(response, components) };
    const isUnexpected = status === 500 && alike.every(({ isImplied }) => isImplied);
    byStatus[status] = {
      description:
        alike.find((other) => other.description)?.description ?? (isUnexpected ? UNEXPECTED_ERROR : statusText(status)),
      headers:
        headers &&
        Object.fromEntries(
          Object.entries(headers).map(([name, about]) => [name, { description: about, schema: { type: 'string' } }]),
        ),
      content: Object.keys(content).length > 0 ? content : undefined,
    };
  }
  return byStatus;
}
