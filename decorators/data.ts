import type { CrudOptions, TableOptions } from '../registry/records/options.js';
import type { TableRecord, WriteRule } from '../registry/records/records.js';
import type { Class } from '../registry/types/class.js';
import type { InsertOnlyBrand, LockedBrand, UpdateOnlyBrand } from '../registry/types/row-types.js';
import { fromContext } from './parameters.js';
import { onClass, onField } from './recording.js';

interface TableDecorator {
  (pgSchema?: string, options?: TableOptions): ClassDecorator;
  (options: TableOptions): ClassDecorator;
}

function tableOf(decorator: string, kind: TableRecord['kind']): TableDecorator {
  return (first?: string | TableOptions, second: TableOptions = {}) =>
    onClass(decorator, (record) => {
      record.table = typeof first === 'object' ? { kind, options: first } : { kind, pgSchema: first, options: second };
    });
}

/**
 * Maps a class that extends `TenantRow` to a table whose rows Postgres keeps apart by tenant.
 *
 * @example
 * @Schema('public', { table: 'orders' })
 * export class Order extends TenantRow { @Field(t.decimal) total!: string; }
 */
export const Schema: TableDecorator = tableOf('Schema', 'tenant');

/**
 * Maps a class that extends `RootRow` to an audited table that all tenants share.
 *
 * @example
 * @SchemaRoot('public', { table: 'sys_client' })
 * export class Client extends RootRow { @Field() name!: string; }
 */
export const SchemaRoot: TableDecorator = tableOf('SchemaRoot', 'root');

/**
 * Maps a class to a table of any shape. A field with `auto: 'tenant'` makes Postgres keep its rows apart by tenant.
 *
 * @example
 * @Repo({ table: 'countries' })
 * export class Country { @Field({ primary: true }) code!: string; }
 */
export const Repo: TableDecorator = tableOf('Repo', 'plain');

function writeRule(decorator: string, rule: WriteRule): () => PropertyDecorator {
  return () =>
    onField(decorator, (record) => {
      const earlier = record.write && 'another write rule';
      record.write = rule;
      return earlier;
    });
}

/** Keeps a field out of inserts and updates. @example @Locked() @Field(t.int32, { default: 0 }) views!: Locked<number>; */
export const Locked: () => PropertyDecorator = writeRule('Locked', 'locked');
export type Locked<T> = LockedBrand<T>;

/** Keeps a field out of updates. @example @InsertOnly() @Field(t.int32) customerId!: InsertOnly<number>; */
export const InsertOnly: () => PropertyDecorator = writeRule('InsertOnly', 'insertOnly');
export type InsertOnly<T> = InsertOnlyBrand<T>;

/** Keeps a field out of inserts. @example @UpdateOnly() @Field(t.date, { nullable: true }) paidOn!: UpdateOnly<string | null>; */
export const UpdateOnly: () => PropertyDecorator = writeRule('UpdateOnly', 'updateOnly');
export type UpdateOnly<T> = UpdateOnlyBrand<T>;

/**
 * Gives a controller routes to list, get, create, update and remove rows. It needs `@Secured` or `@Public` beside it.
 *
 * @example
 * @Controller({ name: 'customers' }) @Secured('ROLE_USER') @Crud(Customer, { roles: { remove: 'ROLE_ADMIN' } })
 * export class CustomerController {}
 */
export function Crud(row: Class | (() => Class), options: CrudOptions = {}): ClassDecorator {
  return onClass('Crud', (record) => (record.crud = { row, options }));
}

/**
 * In a method that takes the place of a `@Crud` operation, binds that operation. The route keeps all that it had.
 *
 * @example
 * @Delete('/<id>')
 * remove(@Generated() { stored, run }: Operation<'remove', Invoice>) {
 *   if (stored.isSent) throw new HttpError(409, 'The invoice has been sent.');
 *   return run();
 * }
 */
export const Generated: () => ParameterDecorator = fromContext('Generated', 'operation');
