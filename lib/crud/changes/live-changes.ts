import { AsyncResource } from 'node:async_hooks';
import type { CrudDescription, RouteDescription } from '../../../registry/description/description.js';
import type { AnyPrincipal } from '../../../registry/records/principal.js';
import { HttpError } from '../../core/http-error.js';
import { runAs } from '../../core/run-as.js';
import { currentScope, enterScope } from '../../core/scope.js';
import { keepUp, PRUNE_INTERVAL_MS } from '../../core/upkeep.js';
import type { Database } from '../../data/connection/database.js';
import { warnOfPruning } from '../../data/connection/pruning.js';
import { Databases } from '../../data/databases.js';
import { ChangeFeed } from '../../data/repository/changes/change-feed.js';
import { pruneChanges } from '../../data/repository/changes/change-retention.js';
import { accessOf } from '../../data/repository/repository.js';
import { EVERY_TENANT } from '../../data/sql/changes-sql.js';
import { tenantRequired } from '../../data/sql/postgres-errors.js';
import { exchangeOf, type Exchange } from '../../http/exchange/exchange.js';
import { CallerWatch } from '../../security/caller-watch.js';
import type { Opening } from '../../subject/subject.js';
import { ChangeReader } from './change-reader.js';
import { Subscriber } from './subscriber.js';
import { Survey } from './survey.js';

const READER = { id: 'corbel', allTenants: true };

/** The streams of changes of one app. */
export class LiveChanges {
  private readonly feeds = new Map<RouteDescription, ChangeFeed>();
  private readonly readers = new Map<Database, ChangeReader>();

  constructor(private readonly opening: Opening) {
    const { app, running, settings, resources, log } = opening;
    for (const route of app.routes.filter(({ crud }) => crud?.operation === 'changes')) {
      const served = route.crud as CrudDescription;
      this.feeds.set(route, new ChangeFeed(served, accessOf(running.part(Databases).repository(served.table.row))));
    }
    const feeds = [...this.feeds.values()];
    // Bound to the boot, or every poll would be a span in the trace of the first subscriber.
    const asReader = AsyncResource.bind((work: () => Promise<void>) =>
      enterScope({}, () => runAs(running, READER, work)),
    );
    for (const database of new Set(feeds.map(({ access }) => access.database))) {
      const own = feeds.filter(({ access }) => access.database === database);
      const survey = new Survey(database, own);
      const reader = new ChangeReader({ survey, slowMs: settings.changes.slowSeconds * 1000, log, asReader });
      this.readers.set(database, reader);
      resources.add(() => reader.close());
      void keepUp(resources, PRUNE_INTERVAL_MS, (closing) => asReader(() => this.prune(database, closing)));
    }
  }

  /** The events for the current request. They end with its response, or with its caller's credentials. */
  async subscribe(route: RouteDescription, lastEventId: string | undefined): Promise<AsyncIterable<unknown>> {
    const { running, settings } = this.opening;
    const { principal, origin } = currentScope();
    const [caller, exchange] = [principal as AnyPrincipal, exchangeOf(origin?.request as object)];
    const feed = this.feeds.get(route) as ChangeFeed;
    if (feed.access.tenantColumn && caller.tenant === undefined) throw tenantRequired();
    this.requireRoom();

    const { response } = exchange;
    const tenant = (feed.hasTenants ? caller.tenant?.toString() : undefined) ?? EVERY_TENANT;
    const subscriber = new Subscriber({ feed, sight: feed.sightOf(caller), tenant, lastEventId, response });
    const reader = this.readers.get(feed.access.database) as ChangeReader;
    if (response.closed) return subscriber.events;
    response.once('close', () => reader.remove(subscriber));
    await reader.add(subscriber);
    if (hasCredentials(route, exchange))
      running.part(CallerWatch).watch(exchange, settings.changes.recheckSeconds * 1000, () => reader.drop(subscriber));
    return subscriber.events;
  }

  private requireRoom(): void {
    const { maxSubscribers } = this.opening.settings.changes;
    if ([...this.readers.values()].reduce((sum, { size }) => sum + size, 0) < maxSubscribers) return;
    throw new HttpError(503, `This server has ${maxSubscribers} subscribers already.`, {
      code: 'UNAVAILABLE',
      headers: { 'retry-after': '5' },
    });
  }

  private prune(database: Database, closing: AbortSignal): Promise<void> {
    const { settings, log } = this.opening;
    return pruneChanges(database, settings.changes.retentionHours, closing).catch(warnOfPruning(log, 'old changes'));
  }
}

/** One whom middleware named with `runAs` has none that could be asked again. */
const hasCredentials = ({ access }: RouteDescription, { principal, actor }: Exchange): boolean =>
  access.kind !== 'open' && principal !== undefined && principal !== actor?.principal;
