// The program that the tests of tracing start, after the SDK that each of them preloads.
import { AsyncResource } from 'node:async_hooks';
import { Readable } from 'node:stream';
import express from 'express';
import {
  AppContext,
  Authenticator,
  bootstrap,
  Controller,
  Crud,
  db,
  Field,
  Get,
  Job,
  Jobs,
  Logger,
  OnError,
  Post,
  Query,
  RunApp,
  Schema,
  Secured,
  ServerApi,
  Session,
  t,
  TenantRow,
} from 'corbel';

/** What the preloaded file offers. */
const sdk = (globalThis as any).sdk;

@Schema('public', { table: 'notes' })
class Note extends TenantRow {
  @Field(t.string) text: string;
}

@Controller({ name: 'notes' })
@Secured()
@Crud(Note, { changes: true })
class Notes {}

@Job({ name: 'print', input: t.string, retries: 0 })
class Print {
  constructor(
    private readonly log: Logger,
    private readonly jobs: Jobs,
  ) {}

  async run(text: string) {
    this.log.info('printing');
    await db().query('select 1 as printed');
    if (text !== 'hunter2') throw new Error('no paper');
    await this.jobs.add(Print, 'hunter2, again', { key: 'hunter2' });
  }
}

@Controller({ name: '' })
class Routes {
  constructor(
    private readonly log: Logger,
    private readonly jobs: Jobs,
  ) {}

  @Post('/print') @Secured() async print() {
    await this.jobs.add(Print, 'hunter2');
  }

  @Get('/recorded') recorded() {
    return sdk.recorded();
  }
  @Get('/nap') async nap(@Query('n') n: number) {
    await db().query(`select pg_sleep(0.02), ${n} as first`);
    await db().query(`/* again */ select ${n} as second`);
    this.log.info('napped');
  }
  @Get('/nested') nested() {
    return sdk.inSpan('own', () => db().query('select 1'));
  }
  @Get('/long') async long() {
    await db().query('select pg_sleep(20)');
  }
  @Post('/raise') @Secured() async raise() {
    await db().transaction(() => db().query('select 1'));
    await db().query('select current_setting($1)', ['hunter2']);
  }
  @Get('/stuck') @Secured() stuck() {
    return new Promise(() => undefined);
  }
  @Get('/cut') cut() {
    return Readable.from(
      (async function* () {
        yield Buffer.from('begun');
        throw new Error('cut short');
      })(),
    );
  }
  @Post('/visit') visit(@Session() session: any) {
    session.data.word = 'hunter2';
  }
}

const elsewhere = new AsyncResource('elsewhere');
/** As middleware does that queues its callbacks. */
const losesContext = (request, _response, next) => (request.query.lose ? elsewhere.runInAsyncScope(next) : next());

@ServerApi({ controllers: [Notes, Routes], jobs: [Print], middleware: [losesContext] })
class Api {
  constructor(private readonly corbel: AppContext) {}

  @Authenticator({ header: 'X-Api-Key' }) async byKey(key: string) {
    const [{ id }] = await db().query("select split_part($1, '-', 1) as id", [key]);
    return { id, tenant: 1 };
  }

  @OnError() async report(error: unknown) {
    sdk.capture?.(error, this.corbel.currentUser?.id);
    await db().query('select 1 as reported');
    this.corbel.log.info('reported');
  }

  @RunApp() configure(app) {
    const members = express.Router();
    members.get('/', (_request, response) => response.end());
    members.get('/:id', (_request, response) => response.end());
    members.post('/:id', () => Promise.reject(new Error('plain fault')));
    const teams = express.Router({ mergeParams: true }).use('/v1/members', members);
    app.use('/teams/:team', teams);
    app.use('/sub', express().use('/v:version', members));
    app.get('/plain/:id', (_request, response) => response.end());
  }
}

await bootstrap(Api, {
  limits: { handlerTimeoutMs: sdk.handlerTimeoutMs ?? 30_000 },
  databases: { default: { poolSize: 2 } },
});
