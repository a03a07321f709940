import { expect } from 'chai';
import { Allow, caller, Controller, Crud, db, Field, Locked, Public, Repo, Schema, SchemaRoot } from 'corbel';
import { RootRow, Secured, t, TenantRow } from 'corbel';
import { viaPgBouncer } from '../../../support/pgbouncer.js';
import { freshDatabase, managedUrl } from '../../../support/postgres.js';
import { rejection, serve } from '../../../support/serve.js';

export const ANN = { id: 'ann', tenant: 1 };
export const BOB = { id: 'bob', tenant: 1 };
export const ADMIN = { id: 'root', tenant: 1, roles: ['admin'] };
export const AUDITOR = { id: 'audrey', tenant: 1, roles: ['ROLE_AUDITOR'] };
export const JANITOR = { id: 'jan', tenant: 1, roles: ['auditor', 'janitor'] };
export const ABOVE = { id: 'job', allTenants: true };

@Allow('all', { roles: 'ROLE_ADMIN' })
@Allow('read', { roles: 'hasAnyRole(auditor, inspector)' })
abstract class Supervised {
  @Locked() @Field(t.int32, { primary: true }) id!: number;
  @Field(t.int32, { auto: 'tenant' }) orgId!: number;
}

@Repo({ table: 'invoices' })
@Allow(['read', 'insert', 'update'], { where: { owner: caller.id } })
export class Invoice extends Supervised {
  @Field() owner!: string;
  @Field({ default: '' }) memo!: string;
  @Field(t.map(t.json), { default: {} }) extra!: object;
}

@Repo({ table: 'lines' })
@Allow('all', { via: 'invoiceId' })
export class Line {
  @Locked() @Field(t.int32, { primary: true }) id!: number;
  @Field(t.int32, { auto: 'tenant' }) orgId!: number;
  @Field(t.int32, { references: () => Invoice, onDelete: 'cascade', nullable: true }) invoiceId!: number | null;
  @Field({ default: '' }) memo!: string;
}

@Schema('public', { table: 'remarks' })
@Allow('all', { via: 'lineId' })
export class Remark extends TenantRow {
  @Field(t.int32, { references: () => Line, onDelete: 'cascade' }) lineId!: number;
}

@Schema('public', { table: 'memos' })
@Allow(['read', 'insert', 'update'], { where: { createdBy: caller.id } })
@Allow('read', { roles: 'auditor', where: { status: 'active' } })
@Allow('remove', { roles: 'hasAllRoles(auditor, janitor)' })
@Allow('all', { roles: 'admin' })
export class Memo extends TenantRow {
  @Field({ default: '' }) text!: string;
}

@Repo({ table: 'attachments' })
@Allow('all', { via: 'memoId' })
export class Attachment {
  @Locked() @Field(t.int32, { primary: true }) id!: number;
  @Field(t.int32, { auto: 'tenant' }) orgId!: number;
  @Field(t.int32, { references: () => Memo }) memoId!: number;
}

@SchemaRoot('public', { table: 'tips' })
@Allow('insert')
@Allow('read', { where: { createdBy: caller.id, comment: 'mine' } })
@Allow('read', { roles: 'admin' })
export class Tip extends RootRow {}

@Repo({ table: 'countries' })
@Allow('read')
@Allow('all', { roles: 'admin' })
export class Country {
  @Field({ primary: true }) code!: string;
  @Field({ default: '' }) name!: string;
}

const ROWS = {
  invoices: Invoice,
  lines: Line,
  remarks: Remark,
  memos: Memo,
  attachments: Attachment,
  tips: Tip,
  countries: Country,
};

const controllers = Object.entries(ROWS).map(([name, row]) => {
  const controller = { [name]: class {} }[name];
  for (const decorate of [Controller({ name }), row === Tip ? Public() : Secured(), Crud(row)]) decorate(controller);
  return controller;
});
export const OFFICE = { controllers };

export async function openOffice(role: 'owner' | 'superuser' | 'managed' | 'pooled' = 'owner', bouncer?: string) {
  const urls = await freshDatabase();
  const urlOf = {
    owner: () => urls.url,
    superuser: () => urls.superuserUrl,
    managed: () => managedUrl(urls.superuserUrl),
    pooled: () => viaPgBouncer(bouncer, urls.url),
  };
  const url = await urlOf[role]();
  const served = await serve(OFFICE, { databases: { default: { url, poolSize: 1 } } });
  const { app } = served;
  const repositories = Object.entries(ROWS).map(([name, row]) => [name, app.repository<any>(row)]);
  return {
    ...served,
    ...urls,
    rows: Object.fromEntries(repositories) as Record<keyof typeof ROWS, any>,
    by: (who, work) => app.runAs(who, work) as Promise<any>,
    query: (who, text: string, values?: unknown[]) => app.runAs(who, () => db().query(text, values)),
  };
}

export type Office = Awaited<ReturnType<typeof openOffice>>;

/** A repository's 403, or the error of Postgres's that becomes one in a request. */
export async function expectForbidden(work: Promise<unknown>) {
  const error = await rejection(work);
  expect(error.code, error.stack).to.be.oneOf(['FORBIDDEN', '42501']);
  expect(error.message).to.match(/rules|corbel_allow/);
}
