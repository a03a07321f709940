import { runAs } from '../core/run-as.js';
import { Databases } from '../data/databases.js';
import { pruneHistory } from '../data/repository/history/history-retention.js';
import { accessOf } from '../data/repository/repository.js';
import { isReadOnlyRefusal } from '../data/sql/postgres-errors.js';
import type { Subject } from '../subject/subject.js';

const PRUNE_INTERVAL_MS = 10 * 60_000;
const PRUNER = { id: 'corbel', allTenants: true };

/** Deletes the entries that are older than `history.retentionDays`, at the start and then from time to time. */
export const subject: Subject = {
  open({ app, settings, running, resources, log }) {
    const { retentionDays } = settings.history;
    if (retentionDays === undefined) return {};
    const closing = new AbortController();
    const pruneTables = async (): Promise<void> => {
      for (const { row, name } of app.tables.filter(({ hasHistory }) => hasHistory)) {
        const access = accessOf(running.part(Databases).repository(row));
        await pruneHistory(access, retentionDays, closing.signal).catch((err: unknown) => {
          // A standby gets its deletions from the primary.
          const isStandby = isReadOnlyRefusal(err) || (err instanceof Error && isReadOnlyRefusal(err.cause));
          if (!isStandby) log.warn({ err, table: name }, 'old history could not be removed');
        });
      }
    };
    let pruning: Promise<void> | undefined;
    const prune = (): void => {
      pruning ??= runAs(running, PRUNER, pruneTables).finally(() => (pruning = undefined));
    };
    const timer = setInterval(prune, PRUNE_INTERVAL_MS).unref();
    resources.add(() => {
      clearInterval(timer);
      closing.abort();
      return pruning;
    });
    prune();
    return {};
  },
};
