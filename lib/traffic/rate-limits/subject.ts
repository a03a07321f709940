import { LRUCache } from 'lru-cache';
import type { Subject } from '../../subject/subject.js';
import { Budgets } from './budgets.js';
import { COUNTS_TABLE } from './counts-table.js';
import { Keys } from './keys.js';
import { RouteLimits, type LimitTools } from './route-limits.js';

const JUST_REFUSED = { max: 10_000, ttl: 1000 };

export const subject: Subject = {
  check({ settings }, report) {
    if (settings.trustProxy === true)
      report.warnings.push(
        'trustProxy is true, so a client can choose the address that @RateLimit counts it under. Set it to the number of proxies, or to their addresses.',
      );
  },

  tables: ({ settings }) => (settings.redis.url === undefined ? { sideTables: [COUNTS_TABLE] } : undefined),

  async open(opening) {
    const { app, settings, document, log } = opening;
    const { namespace = document.title, ipv6Prefix, whenUnavailable } = settings.rateLimits;
    const { openStore } =
      settings.redis.url === undefined ? await import('./postgres-store.js') : await import('./redis-store.js');
    const keyHeaders = app.hooks.authenticators.map(({ header }) => header.toLowerCase());
    const tools: LimitTools = {
      budgets: new Budgets(await openStore(opening), whenUnavailable, log),
      keys: new Keys(namespace, ipv6Prefix, ['authorization', 'cookie', ...keyHeaders]),
      justRefused: new LRUCache(JUST_REFUSED),
    };
    return {
      steps: ({ rateLimits = [], middleware = [] }) => new RouteLimits({ rateLimits, middleware }, tools).steps,
    };
  },
};
