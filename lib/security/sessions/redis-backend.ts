import { RedisStore } from 'connect-redis';
import type { SessionData } from 'express-session';
import type { RunningApp } from '../../core/scope.js';
import { RedisConnection } from '../../data/redis/redis-connection.js';
import type { Settings } from '../../settings/settings.js';
import { expiryOf, type SessionBackend } from './backend.js';

const PREFIX = 'corbel:session:';

export function redisBackend({ session }: Settings, running: RunningApp): SessionBackend {
  const connection = running.part(RedisConnection);
  const stores = new WeakMap<object, RedisStore>();
  const inStore = <T>(work: (store: RedisStore) => Promise<T>): Promise<T> =>
    connection.use((client) => {
      const store = stores.get(client) ?? new RedisStore({ client, prefix: PREFIX, ttl: session.maxAgeSeconds });
      stores.set(client, store);
      return work(store);
    });
  return {
    read: async (id) => ((await inStore((store) => store.get(id))) as SessionData | null) ?? undefined,
    create: async (id, data) => void (await inStore((store) => store.set(id, data))),
    // connect-redis has no conditional write.
    replace: async (id, data) => {
      const value = Math.max(1, expiryOf(data, session.maxAgeSeconds).getTime() - Date.now());
      const options = { condition: 'XX', expiration: { type: 'PX', value } } as const;
      return (await connection.use((client) => client.set(PREFIX + id, JSON.stringify(data), options))) !== null;
    },
    remove: async (id) => void (await inStore((store) => store.destroy(id))),
  };
}
