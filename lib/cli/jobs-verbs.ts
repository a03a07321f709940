import { DEFAULT_DATABASE } from '../../registry/description/description.js';
import { AdminSession } from '../data/schema/session/admin-session.js';
import { inTransaction } from '../data/schema/session/patiently.js';
import {
  discardJobs,
  listJobs,
  requireJobTables,
  retryJobs,
  type JobChoice,
  type JobState,
  type StoredJob,
} from '../jobs/store/stored-jobs.js';
import { CommandError, MISUSED } from './command-error.js';
import { forEachDatabase } from './migration-targets.js';
import { inColumns, shown, shownJson } from './terminal-text.js';

const MAX_ERROR_CHARACTERS = 200;

export interface JobOptions {
  id?: string[];
  name?: string;
  tenant?: string;
  state?: JobState;
}

export interface ListOptions extends JobOptions {
  limit: number;
  json?: boolean;
}

const choiceOf = ({ id, name, tenant, state }: JobOptions, usual: readonly JobState[]): JobChoice => ({
  states: state ? [state] : usual,
  ids: id,
  name,
  tenant,
});

/** Runs `work` in one transaction, and prints the lines that it gives. The app is not started, so no job runs. */
function withJobs(
  entry: string | undefined,
  work: (session: AdminSession, hasClass: (name: string) => boolean) => Promise<string[]>,
): Promise<void> {
  return forEachDatabase(entry, { database: DEFAULT_DATABASE }, ({ target, options, app }) =>
    AdminSession.use(target, options, (session) => {
      session.activity = 'the jobs';
      return inTransaction(session, async () => {
        await requireJobTables(session);
        return work(session, (name) => app.jobs.some((job) => job.name === name));
      });
    }),
  );
}

function remarkOn({ error, hasClass }: StoredJob & { hasClass: boolean }): string {
  const line = (error ?? '').replace(/\s+/g, ' ');
  const brief = line.length > MAX_ERROR_CHARACTERS ? `${line.slice(0, MAX_ERROR_CHARACTERS)}…` : line;
  return hasClass ? brief : `(no class has this name) ${brief}`;
}

export function list(entry: string | undefined, options: ListOptions): Promise<void> {
  const { limit, json, id } = options;
  const choice = choiceOf(options, ['waiting', 'running', 'failed', ...(id ? (['completed'] as const) : [])]);
  return withJobs(entry, async (session, hasClass) => {
    const found = await listJobs(session, choice, limit + 1);
    if (found.length > limit) console.error(`These are the newest ${limit}. To see more, raise --limit.`);
    const jobs = found.slice(0, limit).map((job) => ({ ...job, hasClass: hasClass(job.name) }));
    if (json) return [shownJson(jobs)];
    if (jobs.length === 0) return ['No job matches.'];
    const rows = jobs.map((job) =>
      [job.id, job.name, job.state, job.tenant ?? 'none', `${job.attempts}`, job.dueAt, remarkOn(job)].map(shown),
    );
    const heads = ['ID', 'NAME', 'STATE', 'TENANT', 'ATTEMPTS', 'DUE', 'ERROR'];
    return inColumns([heads, ...rows]).map((line) => line.trimEnd());
  });
}

/** An id that does not match fails the whole command, which then changes nothing. */
function change(entry: string | undefined, options: JobOptions, done: string, act: typeof retryJobs): Promise<void> {
  if (!options.id && options.name === undefined && options.tenant === undefined)
    throw new CommandError('Choose the jobs with --id, --name or --tenant.', MISUSED);
  const choice = choiceOf(options, ['failed']);
  return withJobs(entry, async (session) => {
    const changed = new Set(await act(session, choice));
    const missed = options.id?.filter((id) => !changed.has(id)) ?? [];
    if (missed.length > 0)
      throw new CommandError(`No ${choice.states[0]} job matches ${missed.join(', ')}. Nothing was changed.`);
    return [`${done} ${changed.size} ${choice.states[0]} job(s).`];
  });
}

export const retry = (entry: string | undefined, options: JobOptions): Promise<void> =>
  change(entry, options, 'Retrying', retryJobs);

export const discard = (entry: string | undefined, options: JobOptions): Promise<void> =>
  change(entry, options, 'Discarded', discardJobs);
