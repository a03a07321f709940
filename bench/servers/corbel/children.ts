import {
  Body,
  Controller,
  Crud,
  Field,
  InjectRepo,
  Locked,
  Put,
  Repo,
  Repository,
  Secured,
  t,
} from '../../../dist/index.js';
import { serve } from './serve.js';

@Repo({ table: 'invoices' })
class Invoice {
  @Locked() @Field(t.int32) id!: number;
  @Field(t.int32, { auto: 'tenant' }) org!: number;
  @Field() memo!: string;
}

@Repo({ table: 'lines' })
class Line {
  @Locked() @Field(t.int32) id!: number;
  @Field(t.int32, { auto: 'tenant' }) org!: number;
  @Field(t.int32, { references: () => Invoice }) invoiceId!: number;
  @Field(t.int32) quantity!: number;
}

const Quantities = t.object({ lines: t.array(t.object({ id: t.int32, quantity: t.int32 })) });

@Controller({ name: 'invoices' })
@Secured()
@Crud(Invoice, { children: { lines: Line } })
class InvoiceController {
  constructor(@InjectRepo(Line) private readonly lines: Repository<Line>) {}

  @Put('/<id>')
  async oneByOne(id: number, @Body(Quantities) body: { lines: { id: number; quantity: number }[] }): Promise<Line[]> {
    for (const { id: line, quantity } of body.lines) await this.lines.update(line, { quantity });
    return this.lines.find({ where: { invoiceId: id } });
  }
}

await serve({ controllers: [InvoiceController] });
