import { createHmac } from 'node:crypto';
import type { TenantType } from '../../../registry/description/description.js';
import { UsageError } from '../../../registry/errors/usage-error.js';
import type { AnyIdentity } from '../../../registry/records/principal.js';
import { principalOf } from '../../core/caller.js';
import { keptSecret } from '../../settings/data-dir.js';
import { KEY_SOURCES } from '../../settings/jwt-setting.js';
import type { Settings } from '../../settings/settings.js';
import { claimsFor } from './own-claims.js';

const DEVELOPMENT_ISSUER = 'corbel-development';
const DEFAULT_LIFETIME_SECONDS = 3600;

export interface TokenOptions {
  /** The default is one hour. */
  expiresInSeconds?: number;
}

/** The configured secret or, with no keys configured and outside production, one of Corbel's making. */
export function sharedSecret(settings: Settings): { secret: string; issuers: readonly string[] } {
  const { secret, issuer } = settings.jwt;
  if (secret !== undefined) return { secret, issuers: issuer ?? [] };
  if (KEY_SOURCES.some((source) => settings.jwt[source] !== undefined) || settings.isProduction) {
    throw new UsageError('NOT_CONFIGURED', 'Tokens can only be signed with jwt.secret, which is not set.');
  }
  return { secret: keptSecret(settings.dataDir, 'jwt'), issuers: issuer ?? [DEVELOPMENT_ISSUER] };
}

const encode = (part: object): string => Buffer.from(JSON.stringify(part)).toString('base64url');

/**
 * Signs a token that an app with these settings accepts. Every app offers this, and at once, so a library for it could
 * not be left unloaded.
 */
export function signToken(
  { settings, tenantType }: { settings: Settings; tenantType: TenantType },
  who: AnyIdentity,
  { expiresInSeconds = DEFAULT_LIFETIME_SECONDS }: TokenOptions = {},
): string {
  const { secret, issuers } = sharedSecret(settings);
  if (!Number.isFinite(expiresInSeconds))
    throw new UsageError('INVALID_ARGUMENT', 'expiresInSeconds must be a number.');
  const iat = Math.floor(Date.now() / 1000);
  const own = claimsFor(principalOf(who, tenantType), issuers, settings.jwt, tenantType);
  const claims = { iat, ...own, exp: iat + expiresInSeconds };
  const signed = `${encode({ alg: 'HS256', typ: 'JWT' })}.${encode(claims)}`;
  return `${signed}.${createHmac('sha256', secret).update(signed).digest('base64url')}`;
}
