import type { Tree } from '../pieces/piece.js';
import { dereference } from '../pieces/references.js';
import { listAt, mapAt } from '../pieces/tree.js';
import type { ApiOperation } from './runtime/operation.js';

/**
 * The credentials that an operation takes.
 * @param tokenScheme The app's word before a token. Unless that is `Bearer`, the document has it only in prose.
 */
export function credentialsOf(
  operation: Tree,
  document: Tree,
  tokenScheme: string | undefined,
): Pick<ApiOperation, 'token' | 'apiKeys'> {
  const defined = mapAt(mapAt(document, 'components'), 'securitySchemes');
  const requirements = listAt('security' in operation ? operation : document, 'security');
  const apiKeys = new Set<string>();
  let token: string | undefined;
  for (const key of requirements.flatMap((requirement) => Object.keys(requirement ?? {}))) {
    const { type, scheme, name, in: place } = (dereference(document, defined[key]) ?? {}) as Tree;
    const isBearer = type === 'oauth2' || type === 'openIdConnect' || String(scheme).toLowerCase() === 'bearer';
    if (isBearer) token ??= 'Bearer';
    else if (key === 'bearer' && name === 'Authorization' && tokenScheme) token = tokenScheme;
    else if (type === 'apiKey' && place === 'header' && typeof name === 'string') apiKeys.add(name);
  }
  return { token, apiKeys: [...apiKeys] };
}
