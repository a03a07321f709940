import { HttpError } from '../../core/http-error.js';
import { bodyError } from './row-changes.js';

const ABOUT_ONE_ROW = ['INVALID_INPUT', 'DUPLICATE_VALUE', 'INVALID_REFERENCE', 'FORBIDDEN'];

export const isAboutOneRow = (error: unknown): error is HttpError =>
  error instanceof HttpError && ABOUT_ONE_ROW.includes(error.code ?? '');

/**
 * Writes items in one statement. Postgres does not say which row it refused, but a failed statement undoes only itself,
 * so the halves are tried in turn until one item is left.
 */
export async function writeOrBlame<Item>(
  items: readonly Item[],
  write: (items: readonly Item[]) => Promise<unknown>,
  blame: (error: HttpError, item: Item) => HttpError,
): Promise<void> {
  if (items.length === 0) return;
  try {
    await write(items);
  } catch (error) {
    if (!isAboutOneRow(error)) throw error;
    if (items.length === 1) throw blame(error, items[0] as Item);
    const middle = items.length >> 1;
    await writeOrBlame(items.slice(0, middle), write, blame);
    await writeOrBlame(items.slice(middle), write, blame);
  }
}

/** The same refusal, said of a place in the body. */
export function refusalAt({ status, code, cause }: HttpError, path: string, message: string): HttpError {
  return new HttpError(status, `${path} ${message}.`, { code, cause, errors: [bodyError(path, message)] });
}

/** @param reference The field that the item does not have, and that a unique group may name. */
export function itemRefusal(error: HttpError, path: string, reference: string): HttpError {
  const { status, code, cause } = error;
  const named = error.errors?.filter((each) => each.path !== reference) ?? [];
  const errors = named.map((each) => ({ ...each, path: `${path}.${each.path}` }));
  if (errors.length > 0) return new HttpError(status, `In ${path}: ${error.detail}`, { code, cause, errors });
  const message = code === 'FORBIDDEN' ? 'is not something that the caller may write' : 'cannot be stored';
  return refusalAt(error, path, error.errors?.[0]?.message ?? message);
}
