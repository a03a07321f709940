import { suggest } from '../../../../registry/errors/suggest.js';
import { UsageError } from '../../../../registry/errors/usage-error.js';

/** A filter passed where the options belong would otherwise be ignored, and match every row. */
export function checkOptions(method: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null)
    throw new UsageError('INVALID_ARGUMENT', `${method} takes an object of options.`);
  for (const option in options) {
    if (!known.includes(option))
      throw new UsageError('INVALID_ARGUMENT', `${method} has no option "${option}". ${suggest(option, known)}`);
  }
}
