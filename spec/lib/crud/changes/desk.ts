import {
  Allow,
  caller,
  Controller,
  Crud,
  Field,
  Locked,
  Repo,
  Secured,
  t,
  type Identity,
  type SettingsInput,
} from 'corbel';
import pg from 'pg';
import { afterTest } from '../../../support/lifetime.js';
import { subscribe } from '../../../support/event-source.js';
import { sql } from '../../../support/postgres.js';
import { serve } from '../../../support/serve.js';

@Repo({ table: 'notes' })
export class Note {
  @Field(t.int32, { primary: true }) id: number;
  @Field(t.int32, { auto: 'tenant' }) org: Locked<number>;
  @Field(t.string, { default: '' }) text: string;
  @Field(t.string, { hidden: true, default: '' }) secret: string;
  @Field(t.nullable(t.dateTime), { auto: 'deletedAt' }) deletedAt: Locked<Date | null>;
}

@Repo({ table: 'invoices' })
@Allow('all', { roles: 'ROLE_ADMIN' })
@Allow('all', { where: { owner: caller.id } })
@Allow('read', { roles: 'ROLE_CLERK', where: { team: { in: caller.claim('teams') } } })
export class Invoice {
  @Field(t.int32, { primary: true }) id: number;
  @Field(t.int32, { auto: 'tenant' }) org: Locked<number>;
  @Field() owner: string;
  @Field(t.string, { hidden: true, default: 'none' }) team: string;
  @Field(t.string, { default: '' }) memo: string;
}

@Repo({ table: 'lines' })
@Allow('all', { roles: 'ROLE_ADMIN' })
@Allow('all', { via: 'invoiceId', where: { isInternal: false } })
export class Line {
  @Field(t.int32, { primary: true }) id: number;
  @Field(t.int32, { auto: 'tenant' }) org: Locked<number>;
  @Field(t.int32, { references: () => Invoice, onDelete: 'cascade' }) invoiceId: number;
  @Field(t.boolean, { default: false }) isInternal: boolean;
  @Field(t.int32, { default: 1 }) amount: number;
}

@Controller({ name: 'notes' })
@Secured()
@Crud(Note, { changes: true })
export class NoteController {}

@Controller({ name: 'invoices' })
@Secured()
@Crud(Invoice, { changes: true, children: { lines: Line } })
export class InvoiceController {}

@Controller({ name: 'lines' })
@Secured()
@Crud(Line, { changes: true })
export class LineController {}

export const ANN = { id: 'ann', tenant: 1 };
export const BOB = { id: 'bob', tenant: 1 };
export const ADMIN = { id: 'root', tenant: 1, roles: ['ROLE_ADMIN'] };
export const EVE = { id: 'ann', tenant: 2, roles: ['ROLE_ADMIN'] };

/** Runs SQL past the app, across tenants. */
export const raw = (url: string, text: string) => sql(acrossTenants(url), text);

function acrossTenants(url: string) {
  const address = new URL(url);
  address.searchParams.set('options', '-c corbel.tenant=*');
  return address.href;
}

/** Runs SQL in a transaction that stays open. */
export async function begin(url: string, text: string) {
  const client = new pg.Client(acrossTenants(url));
  await client.connect();
  afterTest(() => client.end());
  await client.query(`BEGIN; ${text}`);
  return client;
}

export const inserts = (first: number, last: number) =>
  Array.from({ length: last - first + 1 }, (_, at) => `insert ${first + at}`);

export const addNotes = (first: number, last = first, org = 1) =>
  `INSERT INTO notes (id, org, text, secret) SELECT n, ${org}, '', '' FROM generate_series(${first}, ${last}) n`;

/** One replica of an app with those rows. */
export async function openDesk(url: string, settings: SettingsInput = {}, options: object = {}) {
  const served = await serve(
    { controllers: [NoteController, InvoiceController, LineController], ...options },
    { databases: { default: { url } }, ...settings },
  );
  const follow = (name: string, who: Identity, lastId?: string) =>
    subscribe(`${served.app.url}/${name}/changes`, {
      authorization: `Bearer ${served.app.signToken(who)}`,
      ...(lastId && { 'last-event-id': lastId }),
    });
  return { ...served, follow };
}

export type Desk = Awaited<ReturnType<typeof openDesk>>;
