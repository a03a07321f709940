import type { TenantType } from '../../registry/description/description.js';
import { UsageError } from '../../registry/errors/usage-error.js';
import type { AnyTenant } from '../../registry/records/principal.js';
import { UUID } from '../../registry/types/scalars.js';

/** What the database's tenant setting holds in place of a tenant, so no tenant may have these names. */
export const ALL_TENANTS = '*';
/** Not the empty string, which is what the setting reads as outside any statement of the app's. */
export const NO_TENANT = 'none';

const MAX_CHARACTERS = 255;
/** Counts code points, as Postgres does. */
const SHORT_ENOUGH = new RegExp(`^.{0,${MAX_CHARACTERS}}$`, 'su');
/** On its way to Postgres each becomes U+FFFD, and two tenants would become one. */
const HALF_A_PAIR = /\p{Surrogate}/u;

/** The message never repeats the value, and has no quotes, so that it can be sent in a header. */
export class BadTenant extends UsageError {
  constructor(message: string) {
    super('INVALID_ARGUMENT', message);
  }
}

function textFault(value: unknown): string | undefined {
  if (typeof value !== 'string') return 'is not a string';
  if (value === '') return 'is empty';
  if (value === ALL_TENANTS || value === NO_TENANT) return `is ${value}, which is a reserved name`;
  if (!SHORT_ENOUGH.test(value)) return `is longer than ${MAX_CHARACTERS} characters`;
  if (value.includes('\0')) return 'holds a NUL character';
  return HALF_A_PAIR.test(value) ? 'holds half a surrogate pair' : undefined;
}

function faultOf(value: unknown, type: TenantType): string | undefined {
  if (type === 'text') {
    const fault = textFault(value);
    return fault && `This app's tenants are text, and the tenant ${fault}.`;
  }
  if (type === 'uuid')
    return typeof value === 'string' && UUID.test(value)
      ? undefined
      : "This app's tenants are UUIDs, and the tenant is not 32 hexadecimal digits in groups of 8-4-4-4-12.";
  if (typeof value === 'number' && (value | 0) === value && value >= 0) return undefined;
  const advice = typeof value === 'string' ? ' Only an app with text or UUID tenant columns takes a string.' : '';
  return `The tenant must be an integer from 0 to 2147483647.${advice}`;
}

/** The tenant in the one form in which an app of this type holds it. Throws `BadTenant`. */
export function judgeTenant(value: unknown, type: TenantType): AnyTenant | undefined {
  if (value === undefined || value === null) return undefined;
  const fault = faultOf(value, type);
  if (fault) throw new BadTenant(fault);
  return type === 'uuid' ? (value as string).toLowerCase() : (value as AnyTenant);
}

/** Whether `judgeTenant` would give this very value. */
export function isJudgedTenant(value: unknown, type: TenantType): boolean {
  return value === undefined || (!faultOf(value, type) && judgeTenant(value, type) === value);
}

/**
 * What a token's claim means, before it is judged. An app cannot choose whether its provider writes `7` or `"7"`, so
 * both are the same tenant there. The program's own values get no such help: the wrong type is a mistake.
 */
export function claimedTenant(claim: unknown, type: TenantType): unknown {
  if (type === 'text') return Number.isSafeInteger(claim) ? String(claim) : claim;
  if (typeof claim !== 'string') return claim;
  if (type === 'uuid') return claim.toLowerCase();
  return /^(0|[1-9]\d*)$/.test(claim) ? Number(claim) : claim;
}
