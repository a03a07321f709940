import { Ajv2020, str, type Format, type Options } from 'ajv/dist/2020.js';
import { fullFormats } from 'ajv-formats/dist/formats.js';
import { canonicalJson } from '../../registry/json/canonical-json.js';
import { CLOCK, OFFSET, UUID } from '../../registry/types/scalars.js';
import { isMultipleOf } from './exact-numbers.js';
import { isUrl, isUrlReference } from './url-formats.js';

const MAX_EMAIL_LENGTH = 254;
const DATE_TIME = new RegExp(String.raw`^\d{4}-\d\d-\d\dT${CLOCK}${OFFSET}$`, 'i');

export const isDate: (text: string) => boolean = (fullFormats.date as { validate: (text: string) => boolean }).validate;

/** Stricter than ajv-formats, which lets through leap seconds and offsets that `Date` cannot read. */
export function isDateTime(text: string): boolean {
  if (!DATE_TIME.test(text) || !isDate(text.slice(0, 10))) return false;
  const year = new Date(text).getUTCFullYear();
  return year >= 0 && year <= 9999;
}

const formats: Record<string, Format> = {
  ...fullFormats,
  'date-time': isDateTime,
  time: new RegExp(`^${CLOCK}${OFFSET}?$`),
  uuid: UUID,
  // The length is checked first, because the pattern is slow on long text.
  email: (text) => text.length <= MAX_EMAIL_LENGTH && (fullFormats.email as RegExp).test(text),
  // As ajv-formats judges, whose pattern overflows the stack on a few megabytes.
  byte: (text) => text.split(/[\n\r]/).some((line) => line.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(line)),
  uri: isUrl,
  'uri-reference': isUrlReference,
  // ISO 8601 allows a fraction of a second, and Java, Temporal and Luxon write one.
  duration: (text) => (fullFormats.duration as RegExp).test(text.replace(/(?<=\d)\.\d{1,9}S$/, 'S')),
  // These only name a type; its range or pattern stands beside them in the schema.
  int32: true,
  int64: true,
  float: true,
  double: true,
  bigint: true,
  decimal: true,
  objectid: true,
};

export function isKnownFormat(name: string): boolean {
  return Object.hasOwn(formats, name);
}

export function createAjv(options: Options = {}): Ajv2020 {
  const ajv = new Ajv2020({
    strict: false,
    strictNumbers: true,
    ownProperties: true,
    formats,
    logger: false,
    // These four are about boot time: nothing is gained by checking or polishing schemas that Corbel made.
    meta: false,
    validateSchema: false,
    addUsedSchema: false,
    code: { optimize: false },
    ...options,
  });
  // Ajv divides in binary, which misjudges large amounts in both directions.
  ajv.removeKeyword('multipleOf').addKeyword({
    keyword: 'multipleOf',
    type: 'number',
    schemaType: 'number',
    error: { message: ({ schemaCode }) => str`must be multiple of ${schemaCode}` },
    errors: false,
    validate: (step: number, value: number) => isMultipleOf(value, step),
  });
  // Ajv compares every pair of items, which a large array turns into seconds of work.
  return ajv.removeKeyword('uniqueItems').addKeyword({
    keyword: 'uniqueItems',
    type: 'array',
    schemaType: 'boolean',
    error: { message: 'must not have duplicate items' },
    errors: false,
    validate: (unique: boolean, items: unknown[]) => !unique || new Set(items.map(canonicalJson)).size === items.length,
  });
}
