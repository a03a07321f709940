import { existsSync, writeFileSync } from 'node:fs';
import { afterCommit, Body, Controller, Crud, db, Field, HttpError, Idempotent, Job, Jobs, Locked } from 'corbel';
import { InjectRepo, Post, Repo, Repository, Secured, ServerApi, t } from 'corbel';
import { dropConnections } from '../../support/postgres.js';

/** `ref` is not unique in either table, so a repeated effect shows as a second row. */
@Repo({ table: 'orders' })
export class Order {
  @Locked() @Field(t.uuid, { primary: true }) id: Locked<string>;
  @Field(t.int32, { auto: 'tenant' }) org: Locked<number>;
  @Field() ref: string;
}

@Repo({ table: 'receipts' })
export class Receipt {
  @Locked() @Field(t.uuid, { primary: true }) id: Locked<string>;
  @Field(t.int32, { auto: 'tenant' }) org: Locked<number>;
  @Field() ref: string;
}

export const MOMENTS = ['between the writes', 'before the commit', 'after the commit', 'in the job'] as const;
export const MISHAPS = ['kill', 'drop', 'throw'] as const;

export class Wish {
  @Field() ref: string;
  /** Such as `kill after the commit`, or `refuse`. */
  @Field() fault: string;
}

/** A fault strikes once. The replicas share a folder, where a file records that it has. */
async function strike({ ref, fault }: Wish, moment: (typeof MOMENTS)[number]) {
  if (!fault.endsWith(moment) || existsSync(`struck-${ref}`)) return;
  writeFileSync(`struck-${ref}`, fault);
  if (fault.startsWith('kill')) process.kill(process.pid, 'SIGKILL');
  else if (fault.startsWith('drop')) await dropConnections(process.env.SUPERUSER_URL);
  else throw new Error(fault);
}

@Job({ name: 'write-receipt', input: Wish, retries: 20 })
class WriteReceipt {
  async run(wish: Wish) {
    await db().query('insert into receipts (ref) values ($1)', [wish.ref]);
    await strike(wish, 'in the job');
  }
}

@Controller({ name: 'orders' })
@Secured()
@Idempotent({ required: true })
@Crud(Order, { changes: true })
class OrderController {
  constructor(
    @InjectRepo(Order) private readonly orders: Repository<Order>,
    private readonly jobs: Jobs,
  ) {}

  @Post('/place') async place(@Body() wish: Wish): Promise<Order> {
    const order = await this.orders.insert({ ref: wish.ref });
    await strike(wish, 'between the writes');
    await this.jobs.add(WriteReceipt, wish);
    afterCommit(() => strike(wish, 'after the commit'));
    await strike(wish, 'before the commit');
    if (wish.fault === 'refuse') throw new HttpError(402, 'Refused.');
    return order;
  }
}

@ServerApi({ controllers: [OrderController], jobs: [WriteReceipt], schemas: [Receipt] })
export class Api {}
