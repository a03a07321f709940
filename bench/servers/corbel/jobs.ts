import { setTimeout as sleep } from 'node:timers/promises';
import {
  Controller,
  db,
  Field,
  Job,
  Jobs,
  Locked,
  Post,
  Repo,
  Secured,
  t,
  Transactional,
} from '../../../dist/index.js';
import { serve } from './serve.js';

@Repo({ table: 'effects' })
class Effect {
  @Locked() @Field(t.uuid) id!: Locked<string>;
  @Field(t.int32, { auto: 'tenant' }) org!: Locked<number>;
  @Field(t.int32) ms!: number;
}

/** Waits for as long as it is told to, as on an outside call, and writes a row. */
@Job({ name: 'write', input: t.int32 })
class Write {
  async run(ms: number): Promise<void> {
    await db().query('insert into effects (ms) values ($1)', [ms]);
    if (ms > 0) await sleep(ms);
  }
}

@Controller({ name: '' })
@Secured()
class JobController {
  constructor(private readonly jobs: Jobs) {}

  @Post('/add/<count>/<ms>/<delaySeconds>')
  @Transactional()
  async add(count: number, ms: number, delaySeconds: number): Promise<void> {
    for (let added = 0; added < count; added++) await this.jobs.add(Write, ms, { delaySeconds });
  }
}

await serve({ controllers: [JobController], jobs: [Write], schemas: [Effect] });
