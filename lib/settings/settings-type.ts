import { t } from '../../registry/types/t.js';
import type { Type } from '../../registry/types/type-ref.js';
import { jwtSetting } from './jwt-setting.js';
import { databasesSetting, redisSetting } from './server-settings.js';
import { count, duration, flag, optionalList, optionalText, section, text, webUrl } from './setting-kinds.js';

const MIB = 1024 * 1024;
export const DEFAULT_UPLOAD_BYTES = 1024 * MIB;

const endpoint = (path: string): Type<{ path: string; access?: string }> =>
  section({ path: text(path, '^/[\\w./-]*[\\w-]$'), access: optionalText });

/** Every setting with its default. docs/settings.md describes them. */
export const settingsMembers = {
  host: optionalText,
  port: t.with(t.int32, { default: 3000, minimum: 0, maximum: 65_535 }),
  baseUrl: webUrl,
  hmacSecret: optionalList,
  dataDir: text('.corbel'),
  migrationsDir: text('migrations'),
  /** As Express's `trust proxy`. */
  trustProxy: t.optional(t.json),
  cors: t.optional(
    t.object({
      origin: t.array(t.with(t.string, { pattern: '^(\\*|[a-z][a-z0-9+.-]*://[^/\\s*A-Z]+)$' })),
      methods: optionalList,
      allowedHeaders: optionalList,
      exposedHeaders: optionalList,
      credentials: flag(false),
      maxAge: count(600, 0),
    }),
  ),
  limits: section({
    bodyBytes: count(MIB),
    bodyDepth: t.with(t.int32, { default: 64, minimum: 1, maximum: 1000 }),
    fields: count(1000),
    files: count(10, 0),
    fileBytes: count(512 * MIB),
    uploadBytes: count(DEFAULT_UPLOAD_BYTES),
    uploadExpansion: count(100),
    drainBytes: count(128 * MIB, 0),
    reportedErrors: count(20),
    rows: count(10_000),
    streamBytes: count(4096 * MIB),
    headersTimeoutMs: duration(10_000),
    requestTimeoutMs: duration(120_000),
    handlerTimeoutMs: duration(60_000),
    keepAliveTimeoutMs: duration(72_000),
    shutdownDelayMs: duration(0, 0),
    shutdownTimeoutMs: duration(10_000, 0),
  }),
  log: section({
    level: t.with(t.enum(['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent']), { default: 'info' }),
    format: t.optional(t.enum(['json', 'pretty'])),
    requests: flag(true),
  }),
  databases: databasesSetting,
  history: section({ retentionDays: t.optional(t.int32, { minimum: 1, maximum: 365_000 }) }),
  jobs: section({
    role: t.with(t.enum(['both', 'web', 'worker']), { default: 'both' }),
    concurrency: t.optional(t.int32, { minimum: 1, maximum: 1000 }),
  }),
  changes: section({
    retentionHours: t.with(t.int32, { default: 24, minimum: 1, maximum: 87_600 }),
    recheckSeconds: t.with(t.int32, { default: 5, minimum: 1, maximum: 86_400 }),
    slowSeconds: count(10),
    maxSubscribers: count(10_000),
  }),
  idempotency: section({
    retentionSeconds: duration(86_400),
    answerBytes: t.with(t.int32, { default: MIB, minimum: 1024, maximum: 64 * MIB }),
  }),
  redis: redisSetting,
  rateLimits: section({
    whenUnavailable: t.with(t.enum(['refuse', 'allow']), { default: 'refuse' }),
    namespace: optionalText,
    ipv6Prefix: t.with(t.int32, { default: 56, minimum: 32, maximum: 128 }),
  }),
  jwt: jwtSetting,
  session: section({
    cookieName: text('corbel.sid', '^[\\w.-]+$'),
    maxAgeSeconds: count(14 * 86_400),
    trustedOrigins: optionalList,
  }),
  endpoints: section({
    swaggerUi: endpoint('/swagger-ui'),
    openapi: endpoint('/openapi'),
    health: endpoint('/health'),
    metrics: endpoint('/metrics'),
  }),
};
