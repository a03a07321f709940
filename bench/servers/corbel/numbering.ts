import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, db, Field, Locked, Post, Repo, Secured, t } from '../../../dist/index.js';
import { serve } from './serve.js';

class Bill {
  @Locked() @Field(t.uuid) id!: string;
  @Field(t.int32, { auto: 'tenant' }) org!: number;
  @Field(t.int32) amount!: number;
}

@Repo({ table: 'plain' })
class PlainBill extends Bill {}

@Repo({ table: 'numbered' })
class NumberedBill extends Bill {
  @Field(t.int32, { auto: 'sequence' }) number!: number;
}

@Controller({ name: '' })
@Secured()
class BillController {
  /** The pause stands for work that a handler does between its insert and the commit. */
  @Post('/<table>/<rows>/<pauseMs>')
  async add(table: string, rows: number, pauseMs: number): Promise<void> {
    const target = table === 'numbered' ? 'numbered' : 'plain';
    await db().query(`insert into ${target} (amount) select generate_series(1, $1::integer)`, [rows]);
    if (pauseMs > 0) await sleep(pauseMs);
  }
}

await serve({ controllers: [BillController], schemas: [PlainBill, NumberedBill] });
