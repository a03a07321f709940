import { Controller, Get, InjectRepo, Query, Repository, Returns, Secured, t } from '../../../dist/index.js';
import { Order } from './orders.js';
import { serve } from './serve.js';

@Controller({ name: 'exports' })
@Secured()
class ExportController {
  constructor(@InjectRepo(Order) private readonly orders: Repository<Order>) {}

  @Get('/')
  @Returns(200, Order, { mime: 'ndjson' })
  @Returns(200, Order, { mime: 'csv' })
  all(@Query(t.enum(['id', 'quantity'])) order: 'id' | 'quantity'): AsyncIterable<Order> {
    return this.orders.stream({ order });
  }
}

await serve({ controllers: [ExportController], database: true });
