import { expect } from 'chai';
import { Allow, caller, Controller, Crud, Field, History, InsertOnly, Locked, Model, Repo } from 'corbel';
import { Schema, Secured, t, TenantRow, UpdateOnly } from 'corbel';
import pg from 'pg';
import { sql } from '../../../support/postgres.js';
import { openShop } from '../../../support/shop-rows.js';

@Repo({ table: 'products' })
export class Product {
  @Field(t.string, { primary: true }) code: string;
}

@Repo({ table: 'invoices' })
@History()
@Allow('all', { roles: 'ROLE_ADMIN' })
@Allow('read', { roles: 'ROLE_AUDITOR' })
@Allow('all', { where: { author: caller.id } })
export class Invoice {
  @Locked() @Field(t.uuid, { primary: true }) id: string;
  @Field(t.int32, { auto: 'tenant' }) orgId: number;
  @Field(t.string, { auto: 'createdBy' }) author: string;
  @Field(t.dateTime, { auto: 'updatedAt' }) updatedAt: Date;
  @Field(t.string, { default: '' }) memo: string;
  @Field(t.map(t.string), { optional: true }) labels?: Record<string, string>;
}

@Repo({
  table: 'lines',
  unique: [
    ['invoiceId', 'sku'],
    ['invoiceId', 'position'],
  ],
})
@History()
@Allow('all', { via: 'invoiceId', where: { kind: { ne: 'internal' }, quantity: { lt: 100 } } })
@Allow('read', { via: 'invoiceId', where: { kind: { ne: 'internal' } } })
@Allow('all', { roles: 'ROLE_ADMIN' })
export class Line {
  @Locked() @Field(t.uuid, { primary: true }) id: string;
  @Field(t.int32, { auto: 'tenant' }) orgId: number;
  @Field(t.uuid, { references: () => Invoice, onDelete: 'cascade' }) invoiceId: string;
  @Field(t.dateTime, { auto: 'updatedAt' }) updatedAt: Date;
  @Field(t.string, { maxLength: 10 }) sku: string;
  @Field(t.int32, { default: 1, minimum: 1 }) quantity: number;
  @Field(t.decimal, { precision: 8, scale: 2, default: '0' }) price: string;
  @Field(t.int32, { nullable: true }) position: number | null;
  @Field(t.enum(['goods', 'internal']), { default: 'goods' }) kind: string;
  @InsertOnly() @Field(t.string, { nullable: true, references: () => Product }) product: string | null;
  @UpdateOnly() @Field(t.date, { nullable: true }) shippedOn: string | null;
  @Field(t.string, { hidden: true, optional: true }) cost?: string;
  @Field(t.object({ size: t.int32, colour: t.string }), { optional: true }) details?: object;
}

/** It has no rules of its own, and callers choose its key. */
@Repo({ table: 'notes' })
export class Note {
  @Field(t.string, { primary: true }) code: string;
  @Field(t.int32, { auto: 'tenant' }) orgId: number;
  @Field(t.uuid, { references: () => Invoice }) invoiceId: string;
  @Field(t.string) text: string;
  @InsertOnly() @Field(t.string, { default: 'en' }) language: string;
}

@Model({ renameAll: 'snake_case' })
@Schema('public', { table: 'trips' })
export class Trip extends TenantRow {}

@Model({ renameAll: 'snake_case' })
@Schema('public', { table: 'legs', unique: [['tripId', 'legNumber']] })
export class Leg extends TenantRow {
  @Field(t.int32, { references: () => Trip }) tripId: number;
  @Field(t.int32, { nullable: true, references: () => Trip }) returnTripId: number | null;
  @Field(t.int32) legNumber: number;
}

@Repo({ table: 'seats', unique: [['tripId', 'isWindow']] })
export class Seat {
  @Field(t.int32, { auto: 'tenant' }) orgId: number;
  @Field(t.int32, { primary: true, references: () => Trip }) tripId: number;
  @Field(t.int32, { primary: true }) number: number;
  @Field(t.boolean) isWindow: boolean;
}

@Controller({ name: 'invoices' })
@Secured()
@Crud(Invoice, { children: { lines: () => Line, notes: { many: Note, maxItems: 3 } } })
class InvoiceController {}

@Controller({ name: 'lines' })
@Secured()
@Crud(Line, { history: true })
class LineController {}

@Controller({ name: 'trips' })
@Secured()
@Crud(Trip, { children: { tripLegs: { many: Leg, by: 'tripId', order: 'legNumber' }, seats: Seat } })
class TripController {}

export const MERGE = { 'content-type': 'application/merge-patch+json' };

export async function openInvoices(settings = {}) {
  const shop = await openShop({ controllers: [InvoiceController, LineController, TripController] }, { settings });
  /** A caller in a tenant that nothing has used. */
  const newUser = () => {
    const who = shop.newcomer();
    const user = shop.as(who);
    const create = async (body, collection = '/invoices') => {
      const answer = await user.post(collection, body);
      expect(answer.status, answer.text).to.equal(201);
      return { row: answer.body, path: answer.headers.get('location'), etag: answer.headers.get('etag') };
    };
    return { ...user, create, who, colleague: (role) => shop.as({ id: role, tenant: who.tenant, roles: [role] }) };
  };
  return { ...shop, newUser, sql: (text, values?) => sql(shop.superuserUrl, text, values) };
}

export type Invoices = Awaited<ReturnType<typeof openInvoices>>;

export const skus = (...names: string[]) => names.map((sku) => ({ sku }));
export const skusOf = ({ lines }) => lines.map(({ sku }) => sku);
export const refusal = ({ status, body }) => [status, ...(body.errors ?? []).map(({ path }) => path)];

/** How many times the work goes to Postgres. */
export async function roundTrips(work: () => Promise<unknown>) {
  const { query } = pg.Client.prototype;
  let count = 0;
  pg.Client.prototype.query = function (...args) {
    count++;
    return query.apply(this, args);
  } as never;
  try {
    await work();
  } finally {
    pg.Client.prototype.query = query;
  }
  return count;
}
