/**
 * Who is calling, taken from a token, a session, an `@Authenticator` or `@Identify`. It is frozen. An app
 * whose tenants are text or UUIDs writes `Principal<string>`.
 *
 * @example
 * me(@CurrentUser() user: Principal) { return { id: user.id }; }
 */
export interface Principal<Tenant = number> {
  readonly id: string;
  readonly tenant: Tenant | undefined;
  readonly roles: readonly string[];
  readonly claims: Readonly<Record<string, unknown>>;
  /** Compares as `@Secured` does: without letter case, and without a leading `ROLE_`. */
  hasRole(role: string): boolean;
}

/**
 * Someone to act as: in `runAs`, a session's `login`, a signed token or a test.
 *
 * @example
 * const clerk: Identity = { id: 'u1', tenant: 1, roles: ['user'] };
 * const member: Identity<string> = { id: 'u2', tenant: 'org_1' };
 */
export interface Identity<Tenant = number> {
  readonly id: string;
  readonly tenant?: Tenant;
  readonly roles?: readonly string[];
  readonly claims?: Readonly<Record<string, unknown>>;
}

/** Only the running app knows which of the two its tenants are. */
export type AnyTenant = number | string;
export type AnyPrincipal = Principal<AnyTenant>;
export type AnyIdentity = Identity<AnyTenant>;
