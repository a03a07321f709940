export const JSON_TYPE = 'application/json';
export const PROBLEM_TYPE = 'application/problem+json';
export const MERGE_PATCH_TYPE = 'application/merge-patch+json';
export const FORM_TYPE = 'application/x-www-form-urlencoded';
export const MULTIPART_TYPE = 'multipart/form-data';
export const TEXT_TYPE = 'text/plain';
export const BYTES_TYPE = 'application/octet-stream';
export const EVENTS_TYPE = 'text/event-stream';
export const NDJSON_TYPE = 'application/x-ndjson';
export const CSV_TYPE = 'text/csv';

/** One JSON value a line. */
export const JSON_LINES_TYPES: readonly unknown[] = [NDJSON_TYPE, 'application/jsonl'];

const shortNames = new Map([
  ['json', JSON_TYPE],
  ['form', FORM_TYPE],
  ['multipart', MULTIPART_TYPE],
  ['text', TEXT_TYPE],
  ['events', EVENTS_TYPE],
  ['ndjson', NDJSON_TYPE],
  ['csv', CSV_TYPE],
]);

export const MEDIA_TYPE_ADVICE = `Write a full media type such as "text/csv", or one of: ${[...shortNames.keys()].join(', ')}.`;

/** The full, lower-case form of a media type or its short name, or undefined if it is neither. */
export function expandMediaType(written: string): string | undefined {
  const mime = written.toLowerCase();
  return shortNames.get(mime) ?? (/^[\w.+*-]+\/[\w.+*-]+$/.test(mime) ? mime : undefined);
}

export function isJsonType(mime: string): boolean {
  return mime === JSON_TYPE || mime.endsWith('+json');
}
