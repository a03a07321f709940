import { runAs } from '../core/run-as.js';
import { keepUp, PRUNE_INTERVAL_MS } from '../core/upkeep.js';
import { warnOfPruning } from '../data/connection/pruning.js';
import { Databases } from '../data/databases.js';
import { pruneHistory } from '../data/repository/history/history-retention.js';
import { accessOf } from '../data/repository/repository.js';
import type { Subject } from '../subject/subject.js';

const PRUNER = { id: 'corbel', allTenants: true };

/** Deletes the entries that are older than `history.retentionDays`, at the start and then from time to time. */
export const subject: Subject = {
  open({ app, settings, running, resources, log }) {
    const { retentionDays } = settings.history;
    if (retentionDays === undefined) return {};
    const pruneTables = async (closing: AbortSignal): Promise<void> => {
      for (const { row, name } of app.tables.filter(({ hasHistory }) => hasHistory)) {
        const access = accessOf(running.part(Databases).repository(row));
        await pruneHistory(access, retentionDays, closing).catch(warnOfPruning(log, 'old history', { table: name }));
      }
    };
    void keepUp(resources, PRUNE_INTERVAL_MS, (closing) => runAs(running, PRUNER, () => pruneTables(closing)));
    return {};
  },
};
