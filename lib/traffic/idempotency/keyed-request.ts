import { createHash } from 'node:crypto';
import { parse as parseCookies } from 'cookie';
import type { RouteDescription } from '../../../registry/description/description.js';
import { KEY_HEADER, MAX_KEY_LENGTH } from '../../../registry/description/idempotency.js';
import { invalidInput, type HttpError } from '../../core/http-error.js';
import type { Exchange } from '../../http/exchange/exchange.js';
import type { Settings } from '../../settings/settings.js';
import { payloadDigest } from './payload.js';

/** A request that has a key. The key itself is never stored. */
export interface KeyedRequest {
  readonly tenant: string;
  readonly caller: string;
  readonly route: string;
  /** Stands for the key of that tenant, caller and route. */
  readonly id: Buffer;
  /** Stands for the payload. It depends on the key too, so that it gives away no password that the payload holds. */
  readonly fingerprint: Buffer;
  /** Encrypts the answer. Only the same key with the same payload gives it again. */
  readonly secret: Buffer;
}

/** A string of RFC 9651. */
const QUOTED = /^"((?:[^"\\]|\\["\\])*)"$/;

export const badKey = (message: string): HttpError => invalidInput([{ in: 'header', path: KEY_HEADER, message }]);

/** `"abc"` and `abc` are the same key. */
export function readKey(lines: readonly string[]): string {
  const [sent = ''] = lines;
  if (lines.length > 1) throw badKey('must be sent only once');
  const key = sent.startsWith('"') ? QUOTED.exec(sent)?.[1]?.replace(/\\(.)/g, '$1') : sent;
  if (key === undefined) throw badKey('has a quote or a backslash out of place');
  if (key.length > MAX_KEY_LENGTH || !/^[ -~]+$/.test(key))
    throw badKey(`must be 1 to ${MAX_KEY_LENGTH} printable ASCII characters`);
  return key;
}

const digest = (...parts: unknown[]): Buffer => createHash('sha256').update(JSON.stringify(parts)).digest();

/**
 * All that tells anonymous callers apart. It counts as payload and not as part of the key, so that a caller whose
 * address changes is refused, where a new key would repeat the effect.
 */
function anonymousMarks({ request: { ip, headers } }: Exchange, { session }: Settings): unknown[] {
  return [ip?.replace(/^::ffff:/, ''), headers.authorization, parseCookies(headers.cookie ?? '')[session.cookieName]];
}

export async function keyedRequest(
  key: string,
  exchange: Exchange,
  route: RouteDescription,
  settings: Settings,
): Promise<KeyedRequest> {
  const { principal, request } = exchange;
  const [tenant, caller] = [principal?.tenant?.toString() ?? '', principal?.id ?? ''];
  const scoped = [tenant, caller, request.method, route.path.key, key];
  const marks = principal ? [] : anonymousMarks(exchange, settings);
  const payload = await payloadDigest(exchange, route, settings.limits);
  return {
    tenant,
    caller,
    route: `${request.method} ${route.path.text}`,
    id: digest('id', scoped),
    fingerprint: digest('fingerprint', scoped, marks, payload),
    secret: digest('secret', scoped, marks, payload),
  };
}
