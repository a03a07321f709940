import type { ErrorObject } from 'ajv';
import { describeDigits, digitsInPattern } from '../../registry/types/decimal-digits.js';
import { scalarSchemas } from '../../registry/types/scalars.js';
import { UNKNOWN_FIELD, type Issue } from './issue.js';

const patternNames = new Map<unknown, string>([
  [scalarSchemas.decimal.pattern, 'a decimal number in a string, such as "12.50"'],
  [scalarSchemas.bigint.pattern, 'an integer in a string, such as "42"'],
  [scalarSchemas.time.pattern, 'a valid time'],
  [scalarSchemas.objectId.pattern, '24 hexadecimal digits'],
  [scalarSchemas.bytes.pattern, 'base64'],
]);

function nameOfPattern(pattern: unknown): string | undefined {
  const digits = digitsInPattern(pattern);
  return patternNames.get(pattern) ?? (digits && `a decimal number with ${describeDigits(digits)}`);
}

function issueOf({
  instancePath,
  keyword,
  message = 'is invalid',
  params,
}: ErrorObject<string, Record<string, unknown>>): Issue {
  const path = instancePath
    .split('/')
    .slice(1)
    .map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
  switch (keyword) {
    case 'required':
      return { path: [...path, String(params.missingProperty)], message: 'is required' };
    case 'additionalProperties':
      return { path: [...path, String(params.additionalProperty)], message: UNKNOWN_FIELD };
    case 'discriminator':
      return { path: [...path, String(params.tag)], message: 'must name one of the variants' };
    case 'enum':
      return { path, message: `must be one of: ${(params.allowedValues as unknown[]).map(String).join(', ')}` };
    case 'type':
      return { path, message: `must be ${[params.type].flat().join(',').replaceAll(',', ' or ')}` };
    case 'format':
      return {
        path,
        message: params.format === 'byte' ? 'must be base64' : `must be a valid ${String(params.format)}`,
      };
    default: {
      const name = nameOfPattern(params.pattern);
      return { path, message: name ? `must be ${name}` : message };
    }
  }
}

/** A nullable reference is an `anyOf`, whose "must be null" and summary would bury what is really wrong. So would that of an `if`. */
function isNoise({ keyword, params, schemaPath }: ErrorObject<string, Record<string, unknown>>): boolean {
  return (
    keyword === 'anyOf' ||
    keyword === 'if' ||
    (keyword === 'type' && params.type === 'null' && schemaPath.includes('/anyOf/'))
  );
}

export function issuesOf(errors: readonly ErrorObject[]): Issue[] {
  const telling = errors.filter((error) => !isNoise(error));
  const issues = (telling.length > 0 ? telling : errors).map(issueOf);
  // A format and a pattern may find the same fault.
  return [...new Map(issues.map((issue) => [JSON.stringify(issue), issue])).values()];
}
