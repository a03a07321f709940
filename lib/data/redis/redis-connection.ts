import { isIP } from 'node:net';
import {
  createClient,
  ErrorReply,
  TimeoutError,
  TimeoutReadError,
  type RedisClientOptions,
  type RedisClientType,
} from 'redis';
import type { Logger } from '../../core/logger.js';
import { withinTime } from '../../core/time-limit.js';
import { AdvisedError } from '../connection/advised-error.js';
import { withRedisAdvice } from '../connection/tls-advice.js';
import { tlsOptions } from '../connection/tls-options.js';
import type { Settings } from '../../settings/settings.js';

const CONNECT_WAIT_MS = 5000;
const RECONNECT_MS = 250;
/** Commands that timed out stay queued until a frozen server answers them. */
const MAX_QUEUED_COMMANDS = 10_000;

const isReplicaRefusal = (error: unknown): boolean =>
  error instanceof ErrorReply && /^(READONLY|MASTERDOWN)\b/.test(error.message);
const isTimeout = (error: unknown): boolean => error instanceof TimeoutError || error instanceof TimeoutReadError;

/** The settings win over the URL's scheme. */
function addressOf({ url = '', tls }: Settings['redis']): Pick<RedisClientOptions, 'url' | 'socket'> {
  const usesTls = tls?.enabled ?? url.startsWith('rediss:');
  if (!usesTls) return { url: url.replace(/^rediss:/, 'redis:') };
  // Node sends no server name by itself, and some providers route by it.
  const host = new URL(url).hostname.replace(/^\[|\]$/g, '');
  return {
    url: url.replace(/^redis:/, 'rediss:'),
    socket: { tls: true, servername: isIP(host) ? undefined : host, ...(tls && tlsOptions(tls, 'redis')) },
  };
}

/** The one connection to Redis. It is replaced when it is lost, falls silent, or turns out to lead to a replica. */
export class RedisConnection {
  private client: RedisClientType | undefined;
  private readonly open = new Set<RedisClientType>();
  private renewal: Promise<void> | undefined;
  private renewedAt = -Infinity;
  private retry: NodeJS.Timeout | undefined;
  /** Why there is no connection. */
  private failure: unknown = new Error('The connection to Redis is closed.');
  private isClosed = false;

  constructor(
    private readonly settings: Settings['redis'],
    private readonly log: Logger,
  ) {}

  /** Connects anew. The connection before it stays in use until that has worked, and may then finish its commands. */
  async connect(): Promise<void> {
    const { timeoutMs } = this.settings;
    const { url, socket } = addressOf(this.settings);
    // By default, commands wait for ever: in a queue while Redis is down, and on the wire while it is frozen.
    const client = createClient({
      url,
      disableOfflineQueue: true,
      commandsQueueMaxLength: MAX_QUEUED_COMMANDS,
      commandOptions: { timeout: timeoutMs, rejectInFlight: true },
      socket: { ...socket, connectTimeout: timeoutMs, reconnectStrategy: false },
    }) as RedisClientType;
    this.open.add(client.on('error', (error: unknown) => this.lose(client, error)));
    await withinTime(client.connect(), CONNECT_WAIT_MS, 'Redis').catch((error: unknown) => {
      this.drop(client);
      throw withRedisAdvice(error, socket !== undefined);
    });
    const before = this.client;
    this.client = client;
    if (before) setTimeout(() => this.drop(before), timeoutMs).unref();
  }

  async use<T>(command: (client: RedisClientType) => Promise<T>): Promise<T> {
    const { client } = this;
    if (!client) throw this.failure;
    try {
      return await command(client);
    } catch (error) {
      const isDue = client === this.client && performance.now() - this.renewedAt >= RECONNECT_MS;
      if (isDue && (isReplicaRefusal(error) || isTimeout(error))) this.renew();
      // So that a caller who tries again at once meets the new connection.
      if (isReplicaRefusal(error) && this.renewal)
        await withinTime(this.renewal, this.settings.timeoutMs, 'Redis').catch(() => undefined);
      throw error;
    }
  }

  close(): void {
    this.isClosed = true;
    this.client = undefined;
    clearTimeout(this.retry);
    this.open.forEach((client) => this.drop(client));
  }

  private lose(client: RedisClientType, err: unknown): void {
    if (client !== this.client || client.isReady) return;
    this.log.warn({ err }, 'the connection to Redis was lost');
    [this.client, this.failure] = [undefined, err];
    this.drop(client);
    this.renewSoon();
  }

  private renewSoon(): void {
    clearTimeout(this.retry);
    if (!this.isClosed) this.retry = setTimeout(() => this.client ?? this.renew(), RECONNECT_MS);
  }

  private renew(): void {
    if (this.renewal) return;
    this.renewedAt = performance.now();
    this.renewal = this.connect()
      .catch((err: unknown) => {
        const isNews = err instanceof AdvisedError && err.message !== (this.failure as Error).message;
        if (isNews && !this.isClosed) this.log.warn({ err }, 'Redis cannot be reached');
        this.failure = err;
      })
      .finally(() => {
        this.renewal = undefined;
        if (!this.client) this.renewSoon();
      });
  }

  private drop(client: RedisClientType): void {
    if (this.open.delete(client) && client.isOpen) client.destroy();
  }
}
