import { classRecord } from '../registry/records/records.js';
import type { Defaulted } from '../registry/types/row-types.js';
import { t } from '../registry/types/t.js';
import { Locked } from './data.js';
import { Field } from './models.js';

/**
 * The standard columns of a `@SchemaRoot` row.
 *
 * @example
 * @SchemaRoot() export class Plan extends RootRow { @Field() name!: string; }
 */
export abstract class RootRow {
  @Locked() @Field(t.int32) declare id: Locked<number>;

  @Field(t.enum(['incomplete', 'active', 'deleted', 'archived']), {
    default: 'active',
    description: 'Only removing a row makes it `deleted`; generated routes refuse that value in a body.',
  })
  declare status: Defaulted<'incomplete' | 'active' | 'deleted' | 'archived'>;

  @Field(t.string, { nullable: true }) declare comment: string | null;
  @Field(t.map(t.json), { default: {} }) declare tags: Defaulted<Record<string, unknown>>;
  @Field(t.map(t.json), { default: {} }) declare sysDetail: Defaulted<Record<string, unknown>>;
  @Field(t.string, { auto: 'createdBy' }) declare createdBy: Locked<string>;
  @Field(t.string, { auto: 'updatedBy' }) declare updatedBy: Locked<string>;
  @Field(t.dateTime, { auto: 'createdAt' }) declare createdAt: Locked<Date>;
  @Field(t.dateTime, { auto: 'updatedAt' }) declare updatedAt: Locked<Date>;
}
classRecord(RootRow).standardColumns = 'root';

/**
 * The standard columns of a `@Schema` row: those of `RootRow`, and the tenant.
 *
 * @example
 * @Schema() export class Note extends TenantRow { @Field() text!: string; }
 */
export abstract class TenantRow extends RootRow {
  @Field(t.int32, { auto: 'tenant' }) declare sysClient: Locked<number>;
}
classRecord(TenantRow).standardColumns = 'tenant';
