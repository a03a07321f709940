import { Controller, Crud, Field, History, Schema, Secured, t, TenantRow } from '../../../dist/index.js';
import { variant } from '../harness-link.js';
import { serve } from './serve.js';

abstract class Fields extends TenantRow {
  @Field({ minLength: 3, maxLength: 40 }) reference!: string;
  @Field(t.decimal) total!: string;
  @Field(t.int32, { minimum: 1, maximum: 1000 }) quantity!: number;
}

@Schema('public', { table: 'orders' })
class Order extends Fields {}

@Schema('public', { table: 'recorded_orders' })
@History()
class RecordedOrder extends Fields {}

@Controller({ name: 'orders' })
@Secured()
@Crud(variant.history ? RecordedOrder : Order)
class OrderController {}

await serve({ controllers: [OrderController], database: true });
