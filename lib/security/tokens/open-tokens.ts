import type { Opening } from '../../subject/subject.js';
import { publicKeys, secretKeys, type KeySource } from './keys.js';
import { sharedSecret } from './sign-token.js';
import { TokenVerifier } from './token-verifier.js';

async function keySourceFor({ settings, log }: Opening): Promise<KeySource> {
  const { jwt } = settings;
  if (jwt.jwksUrl ?? jwt.discoveryUrl) return new (await import('./remote-keys.js')).RemoteKeys(jwt, log);
  if (jwt.publicKey !== undefined) return publicKeys(jwt.publicKey, jwt.issuer ?? []);
  const { secret, issuers } = sharedSecret(settings);
  return secretKeys(secret, issuers);
}

export async function openTokens(opening: Opening): Promise<TokenVerifier> {
  const keys = await keySourceFor(opening);
  opening.resources.add(() => keys.close());
  return new TokenVerifier(keys, opening.settings.jwt, opening.app.tenantType);
}
