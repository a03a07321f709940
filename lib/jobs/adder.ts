import type { SendOptions } from 'pg-boss';
import type { JobDescription } from '../../registry/description/jobs.js';
import { UsageError } from '../../registry/errors/usage-error.js';
import type { Class } from '../../registry/types/class.js';
import { currentScope } from '../core/scope.js';
import { ALL_TENANTS } from '../core/tenant.js';
import type { Opening } from '../subject/subject.js';
import { callerIn, claimsOfRules, originIn, type Envelope } from './envelope.js';
import { JobInput } from './input.js';
import type { AddOptions } from './jobs.js';
import type { JobStore } from './store/job-store.js';
import { groupOf } from './store/layout.js';

const MAX_DELAY_SECONDS = 10 * 365 * 86_400;
const MAX_KEY_LENGTH = 200;
const FIRST_RETRY_SECONDS = 2;
const LONGEST_RETRY_SECONDS = 3600;

/** They are stored with each job, and not with its queue, which replicas of several releases share. */
export function termsOf({ retries, timeoutSeconds }: JobDescription, group: string): SendOptions {
  return {
    group: { id: group },
    retryLimit: retries,
    retryBackoff: true,
    retryDelay: FIRST_RETRY_SECONDS,
    retryDelayMax: LONGEST_RETRY_SECONDS,
    // The worker keeps the limit itself. This is for one that beats and yet never finishes.
    expireInSeconds: timeoutSeconds + 60,
  };
}

const refusal = (message: string): UsageError => new UsageError('INVALID_ARGUMENT', message);

function checked(options: AddOptions): AddOptions & { delaySeconds: number } {
  if (typeof options !== 'object' || options === null) throw refusal('The options of Jobs.add must be an object.');
  const { delaySeconds = 0, key, ...others } = options;
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) throw refusal(`Jobs.add has no option "${unknown}". It takes delaySeconds and key.`);
  if (typeof delaySeconds !== 'number' || !(delaySeconds >= 0 && delaySeconds <= MAX_DELAY_SECONDS))
    throw refusal(`delaySeconds must be a number from 0 to ${MAX_DELAY_SECONDS}, which is ten years.`);
  if (key !== undefined && (typeof key !== 'string' || key === '' || key.length > MAX_KEY_LENGTH))
    throw refusal(`A job's key must be a string of 1 to ${MAX_KEY_LENGTH} characters.`);
  return { delaySeconds, key };
}

/** Stores jobs in the current unit of work. */
export class Adder {
  private readonly byClass: ReadonlyMap<Class, { job: JobDescription; input: JobInput }>;
  private readonly claimPaths: readonly string[];

  constructor(
    private readonly store: JobStore,
    private readonly opening: Opening,
  ) {
    const { app, codecs } = opening;
    this.byClass = new Map(app.jobs.map((job) => [job.target, { job, input: new JobInput(job, codecs) }]));
    this.claimPaths = claimsOfRules(app.tables);
  }

  async add(target: Class, value: unknown, options: AddOptions = {}): Promise<void> {
    const { job, input } = this.byClass.get(target) ?? {};
    const named = typeof target === 'function' ? target.name : 'The first argument of Jobs.add';
    if (!job || !input) throw refusal(`${named} is not a job of this app. List its class in @ServerApi({ jobs }).`);
    const { delaySeconds, key } = checked(options);
    const scope = currentScope();
    // Another app's caller means nothing here.
    const caller = scope.app === this.opening.running ? callerIn(scope, this.claimPaths) : undefined;
    const data: Envelope = { input: await input.write(value), caller, origin: originIn(scope) };
    const { boss, inCurrentUnit: db } = this.store;
    const group = groupOf(caller?.tenant);
    const terms = { ...termsOf(job, group), startAfter: `${delaySeconds.toFixed(3)} seconds`, db };
    if (key === undefined) return void (await boss.send(job.name, data, terms));

    // An upsert locks the waiting job until this transaction ends, so no worker runs it without this one's writes.
    const singletonKey = JSON.stringify([caller?.allTenants ? ALL_TENANTS : group, key]);
    for (;;) {
      const { jobs } = await boss.upsert(job.name, data, { ...terms, singletonKey });
      // There is none if a rival added the key first, and a worker took that job at once.
      if (jobs.length > 0) return;
    }
  }
}
