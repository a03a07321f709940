import { markBuiltIn } from '../../registry/description/injectables.js';
import type { Class } from '../../registry/types/class.js';

export interface AddOptions {
  /** The job starts no sooner than this. */
  delaySeconds?: number;
  /** If a job of this class and tenant still waits under the same key, this one takes its place. */
  key?: string;
}

/** An instance of a class with `@Job`. */
export interface Runnable {
  run(input: never): unknown;
}

/** The input may be left out when `run` can do without. */
export type AddArguments<Job extends Runnable> =
  Parameters<Job['run']> extends []
    ? [input?: undefined, options?: AddOptions]
    : [] extends Parameters<Job['run']>
      ? [input?: Parameters<Job['run']>[0], options?: AddOptions]
      : [input: Parameters<Job['run']>[0], options?: AddOptions];

type Adder = (job: Class, input: unknown, options: AddOptions | undefined) => Promise<void>;

/**
 * Adds jobs. Inject it by its class.
 *
 * @example
 * constructor(private readonly jobs: Jobs) {}
 * @Post('/<id>/send') async send(id: string) { await this.jobs.add(SendInvoice, { id }); }
 */
export class Jobs {
  readonly #add: Adder;

  /** @internal */
  constructor(add: Adder) {
    this.#add = add;
  }

  /**
   * Stores a job in the current transaction. Once that commits, a worker runs the job as the current caller.
   *
   * @example
   * await jobs.add(SendReminder, { id }, { delaySeconds: 3600, key: id });
   */
  add<Job extends Runnable>(job: Class<Job>, ...[input, options]: AddArguments<Job>): Promise<void> {
    return this.#add(job, input, options);
  }
}
markBuiltIn(Jobs, 'jobs');
