import {
  Body,
  Controller,
  Crud,
  Field,
  Get,
  InjectRepo,
  Post,
  Query,
  Repository,
  Returns,
  Schema,
  Secured,
  ServerApi,
  t,
  TenantRow,
  type InsertRow,
} from '../../../dist/index.js';

@Schema('public', { table: 'orders' })
export class Order extends TenantRow {
  @Field({ minLength: 3, maxLength: 40 }) reference!: string;
  @Field(t.decimal) total!: string;
  @Field(t.int32, { minimum: 1, maximum: 1000 }) quantity!: number;
}

@Controller({ name: 'orders' })
@Secured()
class OrderController {
  constructor(@InjectRepo(Order) private readonly orders: Repository<Order>) {}

  @Get('/<id>')
  @Returns(200, Order)
  one(id: number): Promise<Order | null> {
    return this.orders.get(id);
  }

  // By id and not by Corbel's own cursor, so that every server takes the same request and gives the same answer.
  @Get('/')
  @Returns(200, t.array(Order))
  page(@Query(t.int32) after: number): Promise<Order[]> {
    return this.orders.find({ where: { id: { gt: after } }, order: 'id', limit: 50 });
  }

  @Post('/')
  @Returns(201, Order)
  create(@Body(t.insertRow(Order)) row: InsertRow<Order>): Promise<Order> {
    return this.orders.insert(row);
  }
}

@Controller({ name: 'crud-orders' })
@Secured()
@Crud(Order)
class CrudOrderController {}

export const options = { controllers: [OrderController, CrudOrderController], database: true };

@ServerApi(options)
export class Api {}
