import {
  Controller,
  db,
  Field,
  increment,
  InjectRepo,
  Locked,
  Post,
  Repo,
  Repository,
  Secured,
  t,
} from '../../../dist/index.js';
import { serve } from './serve.js';

@Repo({ table: 'parts' })
class Part {
  @Locked() @Field(t.uuid) id!: Locked<string>;
  @Field(t.int32, { auto: 'tenant' }) org!: Locked<number>;
  @Field(t.string, { unique: true }) sku!: string;
  @Field(t.int32, { minimum: 0 }) stock!: number;
  @Field(t.int32) views!: number;
}

const UPSERT = `insert into parts (sku, stock, views) select unnest($1::text[]), 0, 0
  on conflict (org, sku) do update set stock = excluded.stock, views = excluded.views returning *`;

const skus = (count: number): string[] => Array.from({ length: count }, (_, index) => `s${index}`);

@Controller({ name: '' })
@Secured()
class PartController {
  constructor(@InjectRepo(Part) private readonly parts: Repository<Part>) {}

  @Post('/<way>/upsert/<count>')
  async upsert(way: string, count: number): Promise<void> {
    if (way === 'sql') await db().query(UPSERT, [skus(count)]);
    else
      await this.parts.upsert(
        skus(count).map((sku) => ({ sku, stock: 0, views: 0 })),
        { on: 'sku' },
      );
  }

  @Post('/<way>/increment/<field>')
  async add(way: string, field: string): Promise<void> {
    const name = field === 'stock' ? 'stock' : 'views';
    if (way === 'sql')
      await db().query(`update parts set ${name} = ${name} + 1 where org = corbel_tenant() and sku = $1`, ['s0']);
    else await this.parts.patch({ sku: 's0' }, { [name]: increment(1) });
  }

  @Post('/<way>/aggregate')
  async total(way: string): Promise<void> {
    if (way === 'sql') await db().query('select count(*), sum(stock) from parts where org = corbel_tenant()');
    else await this.parts.aggregate({ sum: 'stock' });
  }
}

await serve({ controllers: [PartController] });
