import { LRUCache } from 'lru-cache';
import type { TenantType } from '../../../registry/description/description.js';
import type { AnyPrincipal } from '../../../registry/records/principal.js';
import type { JwtSettings } from '../../settings/settings.js';
import { BadToken, principalFromClaims } from './claims.js';
import { isFrom, signsFor } from './issuers.js';
import type { KeySource, Signer } from './keys.js';
import { PayloadReader } from './payload-reader.js';
import { TokenSplitter, type SignedToken } from './signatures.js';

interface Verified {
  token: string;
  caller: AnyPrincipal;
  expiresAt: number;
  generation: number;
}

const MAX_CACHED_CHARACTERS = 16 * 1024 * 1024;
/** Cache entries are found by the end of the signature, which is quicker to hash than the token, and then compared whole. */
const CACHE_KEY_LENGTH = 24;

/** Verifies tokens, and remembers the good ones until they expire or the keys change. */
export class TokenVerifier {
  private readonly cache: LRUCache<string, Verified> | undefined;
  private readonly splitter = new TokenSplitter();
  private readonly payloads: PayloadReader;

  constructor(
    private readonly keys: KeySource,
    private readonly settings: JwtSettings,
    private readonly tenantType: TenantType,
  ) {
    this.payloads = new PayloadReader(settings);
    const { cacheSize: max } = settings;
    this.cache =
      max > 0
        ? new LRUCache({ max, maxSize: MAX_CACHED_CHARACTERS, sizeCalculation: ({ token }) => token.length })
        : undefined;
  }

  /** Throws or rejects with `BadToken`, or with a 503 when the keys cannot be had. */
  verify(token: string): AnyPrincipal | Promise<AnyPrincipal> {
    const generation = this.keys.generation();
    return typeof generation === 'number'
      ? this.verifyIn(generation, token)
      : generation.then((known) => this.verifyIn(known, token));
  }

  private verifyIn(generation: number, token: string): AnyPrincipal | Promise<AnyPrincipal> {
    const cached = this.cache?.get(token.slice(-CACHE_KEY_LENGTH));
    if (cached?.token === token && cached.generation === generation && Date.now() < cached.expiresAt)
      return cached.caller;
    const parts = this.splitter.split(token);
    const signer = this.keys.signerOf(parts);
    return signer instanceof Promise
      ? signer.then((found) => this.remember(token, this.callerIn(parts, found), generation))
      : this.remember(token, this.callerIn(parts, signer), generation);
  }

  private callerIn({ payload }: SignedToken, { onlyFor }: Signer): AnyPrincipal {
    const { issuers } = this.keys;
    if (issuers.length === 0) throw new BadToken('No issuer is trusted.');
    const claims = this.payloads.read(payload);
    if (!issuers.some((issuer) => isFrom(issuer, claims)))
      throw new BadToken('The token is from an issuer that is not trusted.');
    if (onlyFor && !onlyFor.some((issuer) => signsFor(issuer, claims)))
      throw new BadToken("The token is signed with another issuer's key.");
    return principalFromClaims(claims, this.settings, this.tenantType);
  }

  private remember(token: string, caller: AnyPrincipal, generation: number): AnyPrincipal {
    const expiresAt = (caller.claims.exp as number) * 1000;
    this.cache?.set(token.slice(-CACHE_KEY_LENGTH), { token, caller, expiresAt, generation });
    return caller;
  }
}
