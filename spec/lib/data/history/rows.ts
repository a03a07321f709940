import {
  Controller,
  Crud,
  Field,
  History,
  Locked,
  Repo,
  RootRow,
  Schema,
  SchemaRoot,
  Secured,
  t,
  TenantRow,
} from 'corbel';

export class Login {
  @Field(t.string, { name: 'user_name' }) user!: string;
  @Field(t.string, { hidden: true }) secret!: string;
  @Field(t.array(() => Login), { optional: true }) fallbacks?: Login[];
}

class Open {
  @Field(t.string) url!: string;
}

@Schema('public', { table: 'accounts' })
@History()
export class Account extends TenantRow {
  @Field(t.string, { name: 'display_name' }) name!: string;
  @Field(t.decimal, { nullable: true }) balance!: string | null;
  @Field(t.string, { hidden: true, nullable: true }) password!: string | null;
  @Field(t.map(t.oneOf({ login: Login, open: Open }, { name: 'Way', tag: 'kind' })), { nullable: true }) ways!: any;
}

/** Its callers choose the keys, so two tenants may use one, and a deleted row's key may be taken again. */
@Repo({ table: 'slugs' })
@History()
export class Slug {
  @Field(t.string, { primary: true }) slug!: string;
  @Field(t.int32, { auto: 'tenant' }) org!: Locked<number>;
  @Field(t.string) target!: string;
}

@Repo('Odd $$ schema', { table: `a table with a name that is long, and has "quotes" and $$ in it` })
@History()
export class Reading {
  @Field(t.string, { primary: true, column: 'sensor $$\n"id"' }) sensor!: string;
  @Field(t.dateTime, { primary: true }) at!: Date;
  @Field(t.double, { name: `it's $$ \\`, column: 'changed' }) value!: number;
  @Field(t.dateTime, { auto: 'deletedAt', nullable: true }) goneAt!: Locked<Date | null>;
}

@SchemaRoot('public', { table: 'plans' })
@History()
export class Plan extends RootRow {
  @Field(t.string) name!: string;
}

@Controller({ name: 'accounts' })
@Secured()
@Crud(Account, { history: true, roles: { get: 'ROLE_READER' } })
class AccountController {}

export const API = { controllers: [AccountController], schemas: [Slug, Reading, Plan] };
export const ANN = { id: 'ann', tenant: 1, roles: ['ROLE_READER'] };
export const BOB = { id: 'bob', tenant: 2, roles: ['ROLE_READER'] };
export const ALL = { id: 'desk', allTenants: true };

export const operations = (entries: { operation: string }[]) => entries.map(({ operation }) => operation);
