import type { HttpError } from '../core/http-error.js';
import type { AnyRow } from '../data/repository/filters/query-types.js';

/** One request's operation, ready to be carried out. Carrying out and answering are apart, so that a method can come between. */
export interface Call {
  readonly id?: unknown;
  readonly input?: AnyRow;
  readonly stored?: AnyRow;
  /** The 412 that is owed, once a method has had its say. */
  readonly unmet?: HttpError;
  run(input: AnyRow): Promise<object>;
  /** What to send for a result. */
  answer(result: AnyRow): unknown;
  /** A result as it now is, if the operation gives a row that can be read again. */
  refresh?(result: AnyRow): Promise<object>;
}
