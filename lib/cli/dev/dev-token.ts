import { createHash } from 'node:crypto';
import type { TenantType } from '../../../registry/description/description.js';
import { messageOf } from '../../../registry/errors/usage-error.js';
import type { AnyTenant } from '../../../registry/records/principal.js';
import { securityNeeds } from '../../security/needs.js';
import { sharedSecret, signToken } from '../../security/tokens/sign-token.js';
import type { Declared } from '../../subject/subject.js';
import type { Token } from './messages.js';

const LIFETIME_SECONDS = 86_400;
const FIRST_TENANT: Record<TenantType, AnyTenant> = {
  integer: 1,
  text: '1',
  uuid: '00000000-0000-4000-8000-000000000001',
};

function rolesNamedBy({ routes, tables }: Declared['app']): string[] {
  const rules = [
    ...routes.flatMap(({ access }) => (access.kind === 'secured' ? access.rules : [])),
    ...tables.flatMap((table) => table.rules.flatMap(({ roles }) => roles ?? [])),
  ];
  return [...new Set(rules.flatMap(({ roles }) => roles))].sort();
}

/** A token that opens every route, for an app that takes tokens and is not in production. */
export function developmentToken({ app, settings }: Declared): Token | undefined {
  if (settings.isProduction || !settings.jwt.enabled || !securityNeeds(app, settings).authenticates) return undefined;
  const { tenantType } = app;
  const who = { id: 'developer', tenant: FIRST_TENANT[tenantType], roles: rolesNamedBy(app) };
  try {
    const token = signToken({ settings, tenantType }, who, { expiresInSeconds: LIFETIME_SECONDS });
    const halfLives = Math.floor(Date.now() / 1000 / (LIFETIME_SECONDS / 2));
    const basis = JSON.stringify([who, sharedSecret(settings), settings.jwt, halfLives]);
    const roles = who.roles.length > 0 ? ` with ${who.roles.join(', ')}` : '';
    return {
      text: `A token for ${who.id} of tenant ${who.tenant}${roles}:\n${token}`,
      basis: createHash('sha256').update(basis).digest('hex'),
    };
  } catch (error) {
    return { text: `There is no development token. ${messageOf(error)}`, basis: messageOf(error) };
  }
}
