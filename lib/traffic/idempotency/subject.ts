import type { RouteDescription } from '../../../registry/description/description.js';
import { enterScope } from '../../core/scope.js';
import { keepUp, PRUNE_INTERVAL_MS } from '../../core/upkeep.js';
import { warnOfPruning } from '../../data/connection/pruning.js';
import { Databases } from '../../data/databases.js';
import type { Subject } from '../../subject/subject.js';
import { keyStep } from './key-step.js';
import { KeyStore } from './key-store.js';
import { keyTable } from './key-table.js';

export const subject: Subject = {
  tables: () => keyTable,

  open(opening) {
    const { running, settings, resources, log } = opening;
    const store = new KeyStore(running.part(Databases).get().database, settings.idempotency.retentionSeconds);
    const prune = (closing: AbortSignal): Promise<void> =>
      store.prune(closing).catch(warnOfPruning(log, 'expired idempotency keys'));
    void keepUp(resources, PRUNE_INTERVAL_MS, (closing) => enterScope({ app: running }, () => prune(closing)));
    return {
      steps: (route) => ({
        beforeHandler: route.idempotency ? [keyStep(route as RouteDescription, store, opening)] : [],
      }),
    };
  },
};
