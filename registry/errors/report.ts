import { BootError, type Mistake } from './boot-error.js';
import type { BootCode } from './error-codes.js';
import { suggest } from './suggest.js';

/** Collects mistakes so that one boot shows them all. */
export class Report {
  private readonly found = new Map<string, Mistake>();
  /** Things that work, but not as their author may think. */
  readonly warnings: string[] = [];

  private readonly clues = new Set<string>();

  /** A warning that is also shown with the mistakes of a boot that fails, since it may be their cause. */
  warnOfCause(warning: string): void {
    this.warnings.push(warning);
    this.clues.add(warning);
  }

  add(code: BootCode, where: string, message: string, fix: string): void {
    // A model or base class is visited once per use; its mistake is worth one entry.
    this.found.set(`${where}\n${message}`, { code, where, message, fix });
  }

  /** Reports each key of `options` that is not in `known`. */
  checkOptions(where: string, owner: string, options: object | undefined, known: readonly string[]): void {
    for (const key of Object.keys(options ?? {})) {
      if (!known.includes(key))
        this.add('UNKNOWN_OPTION', where, `${owner} has no option "${key}".`, suggest(key, known));
    }
  }

  /** Reports a value that is set but is not one of `choices`. */
  checkChoice(where: string, option: string, value: string | undefined, choices: readonly string[]): boolean {
    if (value === undefined || choices.includes(value)) return true;
    this.add('INVALID_OPTION', where, `${option} cannot be "${value}".`, suggest(String(value), choices));
    return false;
  }

  get mistakes(): Mistake[] {
    return [...this.found.values()];
  }

  throwIfAny(): void {
    if (this.found.size === 0) return;
    const error = new BootError(this.mistakes);
    const message = error.message + [...this.clues].map((clue) => `\n  warning: ${clue}\n`).join('');
    throw Object.assign(error, { stack: error.stack?.replace(error.message, () => message), message });
  }
}
