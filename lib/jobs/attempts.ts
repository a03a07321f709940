import { setTimeout as sleep } from 'node:timers/promises';
import type { JobDescription } from '../../registry/description/jobs.js';
import type { Isolation } from '../../registry/records/interception.js';
import type { AnyPrincipal } from '../../registry/records/principal.js';
import { principalOf } from '../core/caller.js';
import { currentScope, enterScope, withinScope, type Scope } from '../core/scope.js';
import { withinTime } from '../core/time-limit.js';
import { transactional } from '../core/transactional.js';
import type { UnitOfWork } from '../core/unit-of-work.js';
import type { Opening } from '../subject/subject.js';
import type { Claim, Claims } from './claims.js';
import { JobInput } from './input.js';
import { LEASE_SECONDS, type LostJob } from './leases.js';

/** For this long after it was added, a job that does not fit may be a newer release's, and is left for that. */
const DEPLOY_MS = 10 * 60_000;
const UNFIT_PAUSE_SECONDS = 10;
const RECORDING_PAUSES_MS = [0, 250, 1000];

/** One run of a job, as its worker sees it. */
export interface Attempt {
  readonly claim: Claim;
  unit?: UnitOfWork;
  /** Set while the job's own code runs. It stops the wait for that code, and rolls its transaction back. */
  interrupt?: () => void;
}

export interface Failure {
  readonly error: unknown;
}

class Interrupted extends Error {}

/** Runs claimed jobs, and records what became of them. */
export class Attempts {
  private readonly byName: ReadonlyMap<string, { job: JobDescription; input: JobInput }>;

  constructor(
    private readonly claims: Claims,
    private readonly opening: Opening,
    /** The server's default, if that is stricter than usual. A job must know, since it then does without heartbeats. */
    private readonly isolation: Isolation | undefined,
  ) {
    const { app, codecs } = opening;
    this.byName = new Map(app.jobs.map((job) => [job.name, { job, input: new JobInput(job, codecs) }]));
  }

  /** Never rejects. */
  run(attempt: Attempt): Promise<Failure | undefined> {
    const { claim } = attempt;
    const { tracer } = this.opening.running;
    const run = (): Promise<Failure | undefined> => this.runInScope(attempt);
    return enterScope(this.scopeOf(claim), () => tracer?.job(claim.data?.origin?.traceparent, run) ?? run());
  }

  reportLost(lost: LostJob): void {
    const error = new Error(`The job ${lost.name} was on its last attempt when its worker died or stalled.`);
    enterScope(this.scopeOf(lost), () => this.report(error));
  }

  private declared(name: string): { job: JobDescription; input: JobInput } {
    return this.byName.get(name) as { job: JobDescription; input: JobInput };
  }

  private principalOf({ data }: LostJob): AnyPrincipal | undefined {
    return data?.caller && principalOf(data.caller, this.opening.running.tenantType);
  }

  private scopeOf(stored: LostJob): Scope {
    const { id, name, data } = stored;
    const job = { id, name, timeoutMs: this.declared(name).job.timeoutSeconds * 1000 };
    const scope = {
      app: this.opening.running,
      job,
      requestId: data?.origin?.requestId,
      traceId: data?.origin?.traceId,
    };
    try {
      return { ...scope, principal: this.principalOf(stored), allTenants: data?.caller?.allTenants === true };
    } catch {
      // Such a job is never run, but its failure needs a scope.
      return scope;
    }
  }

  private async runInScope(attempt: Attempt): Promise<Failure | undefined> {
    const { claim } = attempt;
    const { job, input } = this.declared(claim.name);
    let fits = false;
    try {
      // It throws if the stored caller no longer fits, as when the type of tenants has changed.
      if (!currentScope().principal) this.principalOf(claim);
      const value = await input.read(claim.data?.input);
      fits = true;
      const work = async (): Promise<void> => {
        attempt.unit = currentScope().unit;
        await this.call(job, value, attempt);
        await this.complete(claim);
      };
      await transactional(work, { isolation: this.isolation });
      this.opening.log.debug('job completed');
      return undefined;
    } catch (thrown) {
      const error = this.opening.running.translate(thrown);
      await this.record(claim, error, fits);
      return { error };
    }
  }

  private call({ target, name, timeoutSeconds }: JobDescription, value: unknown, attempt: Attempt): Promise<unknown> {
    const hook = { owner: target, method: 'run', label: `${target.name}.run` };
    const calling = new Promise((resolve, reject) => {
      attempt.interrupt = () => reject(new Interrupted('The app shut down before the job had finished.'));
      Promise.resolve(this.opening.callHook(hook, value)).then(resolve, reject);
    });
    return withinTime(calling, timeoutSeconds * 1000, `The job ${name}`);
  }

  /** This locks the job's row. If the worker freezes now, Postgres must end the transaction when the lease would end. */
  private async complete(claim: Claim): Promise<void> {
    const job = { id: claim.id, name: claim.name, timeoutMs: LEASE_SECONDS * 1000 };
    if (!(await withinScope({ job }, () => this.claims.complete(claim))))
      throw new Error('The job has been taken from this worker.');
  }

  /** If Postgres stays away, the job's lease runs out, and it is treated as one whose worker died. */
  private async record(claim: Claim, err: unknown, fits: boolean): Promise<void> {
    for (const pause of RECORDING_PAUSES_MS) {
      if (pause > 0) await sleep(pause);
      try {
        return await this.recordOnce(claim, err, fits);
      } catch {
        if (this.opening.resources.isClosing) break;
      }
    }
    this.opening.log.warn({ err }, 'a job failed, and that could not be recorded');
  }

  private async recordOnce(claim: Claim, err: unknown, fits: boolean): Promise<void> {
    const { log } = this.opening;
    const attempt = claim.retryCount + 1;
    if (err instanceof Interrupted) {
      await this.claims.giveBack([claim]);
      log.warn('a job was rolled back at the shutdown, and will run again');
    } else if (!fits && Date.now() - new Date(claim.createdOn).getTime() < DEPLOY_MS) {
      await this.claims.giveBack([claim], { seconds: UNFIT_PAUSE_SECONDS, error: err });
      log.warn({ err }, 'a job does not fit its class, and is left for another release');
    } else if (!(await this.claims.fail(claim, err))) log.warn({ err, attempt }, "a job is no longer this worker's");
    else if (claim.retryCount < claim.retryLimit) log.warn({ err, attempt }, 'a job failed, and will be tried again');
    else this.report(err);
  }

  private report(err: unknown): void {
    this.opening.log.error({ err }, 'a job has failed for good, and is kept');
    this.opening.running.report(err);
  }
}
