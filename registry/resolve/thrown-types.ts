import type { TypeRef } from '../types/type-ref.js';
import { force } from './type-refs.js';

type ErrorClass = new () => Error & { status?: unknown };

export function errorClassOf(ref: TypeRef | undefined): ErrorClass | undefined {
  const type = force(ref);
  const isError = type === Error || (typeof type === 'function' && type.prototype instanceof Error);
  return isError ? (type as ErrorClass) : undefined;
}

/** By its members, since `HttpError` is on a higher floor. The `status` of any other error is ignored. */
const isHttpError = (error: Error): boolean =>
  ['status', 'detail', 'code', 'errors', 'headers'].every((key) => key in error);

/**
 * The status with which an error of this class is answered, which only an instance can tell.
 * Undefined if the class cannot be made without arguments.
 */
export function statusOfThrown(type: ErrorClass): number | undefined {
  try {
    const error = new type();
    return isHttpError(error) && typeof error.status === 'number' ? error.status : 500;
  } catch {
    return undefined;
  }
}
