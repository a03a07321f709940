import type { JsonSchema } from './rules.js';

const INT32_MAX = 2 ** 31 - 1;

/** Parts of RFC 3339 text, as patterns. There are no leap seconds, since `Date` cannot read them. */
export const CLOCK: string = '([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](\\.[0-9]{1,9})?';
export const OFFSET: string = '([Zz]|[+-]([01][0-9]|2[0-3]):[0-5][0-9])';

/** What each scalar is on the wire. The validator and the document both read this table. */
export const scalarSchemas = {
  string: { type: 'string' },
  boolean: { type: 'boolean' },
  int32: { type: 'integer', format: 'int32', minimum: -INT32_MAX - 1, maximum: INT32_MAX },
  int64: { type: 'integer', format: 'int64', minimum: Number.MIN_SAFE_INTEGER, maximum: Number.MAX_SAFE_INTEGER },
  bigint: { type: 'string', format: 'bigint', pattern: '^-?[0-9]+$' },
  float: { type: 'number', format: 'float' },
  double: { type: 'number', format: 'double' },
  decimal: { type: 'string', format: 'decimal', pattern: '^-?[0-9]+(\\.[0-9]+)?$' },
  uuid: { type: 'string', format: 'uuid' },
  date: { type: 'string', format: 'date' },
  dateTime: { type: 'string', format: 'date-time' },
  // RFC 3339 demands an offset, which a time of day seldom has. The pattern says what is accepted.
  time: { type: 'string', format: 'time', pattern: `^${CLOCK}${OFFSET}?$` },
  url: { type: 'string', format: 'uri' },
  email: { type: 'string', format: 'email' },
  objectId: { type: 'string', format: 'objectid', pattern: '^[0-9a-fA-F]{24}$' },
  // The format checks the length. The pattern leaves each run of bytes one spelling.
  bytes: {
    type: 'string',
    format: 'byte',
    contentEncoding: 'base64',
    pattern: '^[A-Za-z0-9+/]*([AQgw]==|[AEIMQUYcgkosw048]=)?$',
  },
  json: {},
  file: { type: 'string', format: 'binary' },
} as const satisfies Record<string, JsonSchema>;

export type ScalarName = keyof typeof scalarSchemas;

const synonyms: Readonly<Record<string, ScalarName>> = {
  number: 'double',
  integer: 'int64',
  int: 'int32',
  bool: 'boolean',
  uri: 'url',
};

/** The scalar that a word in a path or a doc comment stands for, such as `int32`, `Uuid` or `date-time`. */
export function scalarNamed(word: string): ScalarName | undefined {
  const wanted = word.toLowerCase().replace('-', '');
  // An app may well have a type of its own called Bytes.
  if (wanted === 'bytes') return undefined;
  const scalar = Object.keys(scalarSchemas).find((name) => name.toLowerCase() === wanted) as ScalarName | undefined;
  return scalar ?? (Object.hasOwn(synonyms, wanted) ? synonyms[wanted] : undefined);
}

export const UUID: RegExp = /^[0-9a-f]{8}-(?:[0-9a-f]{4}-){3}[0-9a-f]{12}$/i;
