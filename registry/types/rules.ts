/** A JSON Schema, draft 2020-12. */
export interface JsonSchema {
  [keyword: string]: unknown;
}

/**
 * The JSON Schema keywords that narrow or describe a type.
 *
 * @example
 * const shortText: Rules = { minLength: 1, maxLength: 40 };
 */
export interface Rules {
  title?: string;
  description?: string;
  example?: unknown;
  examples?: readonly unknown[];
  deprecated?: boolean;
  readOnly?: boolean;
  writeOnly?: boolean;
  /** Used when the input leaves the value out. Written as it would be on the wire. */
  default?: unknown;
  const?: unknown;
  enum?: readonly unknown[];
  not?: JsonSchema;
  allOf?: readonly JsonSchema[];
  anyOf?: readonly JsonSchema[];
  oneOf?: readonly JsonSchema[];
  minLength?: number;
  maxLength?: number;
  pattern?: string | RegExp;
  format?: string;
  contentEncoding?: string;
  contentMediaType?: string;
  minimum?: number;
  maximum?: number;
  exclusiveMinimum?: number;
  exclusiveMaximum?: number;
  multipleOf?: number;
  /** On `t.decimal`: the most digits in all, from 1 to 1000. A value with more is refused. */
  precision?: number;
  /** How many of the digits of `precision` are after the point. The default is 0. A value is never rounded to fit. */
  scale?: number;
  minItems?: number;
  maxItems?: number;
  uniqueItems?: boolean;
  contains?: JsonSchema;
  minContains?: number;
  maxContains?: number;
  minProperties?: number;
  maxProperties?: number;
  propertyNames?: JsonSchema;
  dependentRequired?: Record<string, readonly string[]>;
  [extension: `x-${string}`]: unknown;
}

export type JsonKind = 'string' | 'number' | 'boolean' | 'array' | 'object' | 'any';

/** Rules that JSON Schema does not have. A schema says them with a pattern. */
export const DIGIT_RULES = ['precision', 'scale'] as const;

type Keyword = Exclude<keyof Rules, `x-${string}` | (typeof DIGIT_RULES)[number]>;

/** The kind of value that each keyword can apply to. */
export const ruleTargets: Readonly<Record<Keyword, JsonKind>> = {
  title: 'any',
  description: 'any',
  example: 'any',
  examples: 'any',
  deprecated: 'any',
  readOnly: 'any',
  writeOnly: 'any',
  default: 'any',
  const: 'any',
  enum: 'any',
  not: 'any',
  allOf: 'any',
  anyOf: 'any',
  oneOf: 'any',
  format: 'any',
  minLength: 'string',
  maxLength: 'string',
  pattern: 'string',
  contentEncoding: 'string',
  contentMediaType: 'string',
  minimum: 'number',
  maximum: 'number',
  exclusiveMinimum: 'number',
  exclusiveMaximum: 'number',
  multipleOf: 'number',
  minItems: 'array',
  maxItems: 'array',
  uniqueItems: 'array',
  contains: 'array',
  minContains: 'array',
  maxContains: 'array',
  minProperties: 'object',
  maxProperties: 'object',
  propertyNames: 'object',
  dependentRequired: 'object',
};

/** In the schema of an object in a query: the member that a bare value stands for, as `total=5` does for `total[eq]=5`. */
export const SHORTHAND = 'x-shorthand';
