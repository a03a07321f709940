import { RateLimiterRedis } from 'rate-limiter-flexible';
import { RedisConnection } from '../../data/redis/redis-connection.js';
import type { Opening } from '../../subject/subject.js';
import type { CountStore } from './store.js';

export function openStore({ running, settings }: Opening): CountStore {
  const connection = running.part(RedisConnection);
  // The library would keep one client for good, and the connection replaces its own.
  const storeClient = {
    eval: (script: string, options: { keys: string[]; arguments: string[] }): Promise<unknown> =>
      connection.use((client) => client.eval(script, options)),
  };
  return {
    waitMs: settings.redis.timeoutMs,
    limiter: (options) =>
      new RateLimiterRedis({ ...options, storeClient, useRedisPackage: true, keyPrefix: 'corbel:rate' }),
  };
}
