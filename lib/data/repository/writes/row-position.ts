import { UsageError } from '../../../../registry/errors/usage-error.js';
import { HttpError, invalidInput } from '../../../core/http-error.js';
import { blamingProgram } from '../../columns/refused-fields.js';

/** The same refusal, with a row's position before the paths of its fields, or as the path if it names none. */
export function atRow(position: number, { status, detail, code, errors: own, cause }: HttpError): HttpError {
  const errors = own?.map((each) => ({ ...each, path: `${position}.${each.path}` })) ?? [
    { in: 'body' as const, path: String(position), message: 'is refused' },
  ];
  if (cause instanceof UsageError) return blamingProgram(errors, cause.message);
  return code === 'INVALID_INPUT' && cause === undefined
    ? invalidInput(errors)
    : new HttpError(status, detail, { code, errors, cause });
}

/** Puts a row's position before the paths of its bad fields. */
export function inRow<T>(position: number, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof HttpError && error.errors ? atRow(position, error) : error;
  }
}
