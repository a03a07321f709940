import { starting } from '../core/starting.js';
import { RedisConnection } from '../data/redis/redis-connection.js';
import { securityNeeds } from '../security/needs.js';
import { readConnectionString } from '../settings/connection-string.js';
import type { HealthChecks, Subject } from '../subject/subject.js';

/** The one connection to Redis, which sessions and rate limits share. */
export const subject: Subject = {
  async open({ app, settings, log, resources }) {
    const hasSessions = securityNeeds(app, settings).sessions === 'redis';
    const connection = new RedisConnection(settings.redis, log);
    resources.add(() => connection.close());
    const where = `${hasSessions ? 'sessions' : 'rate limits'} in redis`;
    await starting(where, 'Check that the server is running, and that its URL is right.', () => {
      const { problem } = readConnectionString(settings.redis.url ?? '', 'redis');
      if (problem) throw new Error(`redis.url cannot be read. ${problem.cause} ${problem.fix}`);
      return connection.connect();
    });
    // An app that has chosen to serve without Redis is ready without it.
    const isNeeded = hasSessions || settings.rateLimits.whenUnavailable === 'refuse';
    const healthChecks: HealthChecks = isNeeded ? { redis: () => connection.use((client) => client.ping()) } : {};
    return { parts: [connection], healthChecks };
  },
};
