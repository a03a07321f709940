import type { Request } from 'express';
import { Strategy } from 'passport-jwt';
import { isPlainObject } from '../../../registry/json/plain-object.js';
import type { JwtSettings } from '../../settings/settings.js';
import type { Claims } from '../../core/claim-paths.js';
import { BadToken } from './claims.js';
import { malformed } from './signatures.js';

const UNSIGNED_HEADER = Buffer.from('{"alg":"none","typ":"JWT"}').toString('base64url');

const REASONS: readonly [RegExp, string][] = [
  [/^jwt expired/, 'The token has expired.'],
  [/^jwt not active/, 'The token is not valid yet.'],
  [/^jwt audience/, 'The token is for another audience.'],
];

/**
 * Has passport-jwt decode a payload, and check its times and its audience. It knows no EdDSA and takes one key, so it is
 * not shown the signature: **only a payload whose signature has been verified may be read here.**
 */
export class PayloadReader {
  private readonly strategy: Strategy;

  constructor({ audience, clockToleranceSeconds }: JwtSettings) {
    this.strategy = new Strategy(
      {
        jwtFromRequest: (payload: string) => `${UNSIGNED_HEADER}.${payload}.`,
        secretOrKeyProvider: (_request, _token, done) => done(null),
        algorithms: ['none'],
        audience,
        jsonWebTokenOptions: { clockTolerance: clockToleranceSeconds },
      },
      (claims: unknown, done) => done(null, claims),
    );
  }

  /** The strategy answers before `authenticate` returns. If it did not, the token would be refused. */
  read(payload: string): Claims {
    let claims: unknown;
    let failure: unknown;
    const run = Object.create(this.strategy) as Strategy;
    run.success = (verified: unknown) => (claims = verified);
    run.fail = run.error = (reason: unknown) => (failure = reason);
    try {
      run.authenticate(payload as unknown as Request);
    } catch (error) {
      failure = error;
    }
    if (isPlainObject(claims)) return claims;
    const message = failure instanceof Error ? failure.message : '';
    const reason = REASONS.find(([pattern]) => pattern.test(message))?.[1];
    throw reason ? new BadToken(reason) : malformed();
  }
}
