import { randomInt } from 'node:crypto';
import {
  Controller,
  Field,
  History,
  InjectRepo,
  Patch,
  Query,
  Repository,
  Returns,
  Schema,
  Secured,
  t,
  TenantRow,
} from '../../../dist/index.js';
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

const Row = variant.history ? RecordedOrder : Order;

@Controller({ name: 'orders' })
@Secured()
class OrderController {
  constructor(@InjectRepo(Row) private readonly orders: Repository<Order>) {}

  // The load replays the same few requests. So the row and the value are chosen here, or most updates would find
  // their row in memory and change nothing, which is not recorded.
  @Patch('/any')
  @Returns(200, Row)
  any(
    @Query(t.int32) first: number,
    @Query(t.int32) step: number,
    @Query(t.int32) count: number,
  ): Promise<Order | null> {
    return this.orders.update(first + randomInt(count) * step, { total: `${randomInt(1e9)}.50` });
  }
}

await serve({ controllers: [OrderController], database: true });
