// An app with one of everything that a client has to handle.
import { Authenticator, Body, Controller, Cookie, Crud, CurrentUser, Field, Form, Get, Header } from 'corbel';
import { HttpError, Idempotent, Model, Multipart, Param, Post, Put, Query, RateLimit, reply, Returns } from 'corbel';
import { Schema, Secured, ServerApi, Session, t, TenantRow } from 'corbel';

@Schema('public', { table: 'tasks' })
export class Task extends TenantRow {
  @Field({ search: true, unique: true }) title: string;
  @Field(t.decimal, { default: '0' }) cost: string;
  @Field(t.int64, { nullable: true }) size: number | null;
  @Field(t.bigint, { nullable: true }) serial: string | null;
  @Field(t.boolean, { default: false }) done: boolean;
  @Field({ hidden: true, optional: true }) secret?: string;
}

@Controller({ name: 'tasks' })
@Secured()
@Idempotent()
@Crud(Task, { changes: true })
class TaskController {}

@Model()
class Line {
  @Field() sku: string;
  @Field(t.int32, { optional: true }) count?: number;
}

@Model()
class Values {
  @Field({ optional: true }) text?: string;
  @Field(t.array(t.string), { optional: true }) words?: string[];
  @Field(t.array(t.int32), { optional: true }) numbers?: number[];
  @Field(Line, { optional: true }) line?: Line;
  @Field(t.array(Line), { optional: true }) lines?: Line[];
  @Field(t.map(t.string), { optional: true }) labels?: Record<string, string>;
  @Field(t.map(t.json), { optional: true }) loose?: Record<string, unknown>;
}

@Model()
class Upload extends Values {
  @Field(t.array(t.file), { optional: true }) files?: any[];
}

@Controller({ name: 'echo' })
class EchoController {
  @Get('/query') query(@Query() values: Values) {
    return values;
  }
  @Post('/form') form(@Form() values: Values) {
    return values;
  }
  @Post('/upload') async upload(@Multipart() { files, ...values }: Upload) {
    const read = async (file) => [file.filename, file.mimeType, String(await file.buffer())];
    return { ...values, files: files && (await Promise.all(files.map(read))) };
  }
  @Put('/image') image(@Body({ mime: 'image/*' }) bytes: Buffer, @Header() contentType: string) {
    return [contentType, ...bytes];
  }
  @Post('/text') text(@Body() text: string): string {
    return text;
  }
  @Get('/path/<value>/end') path(value: string): string {
    return value;
  }
  @Get('/path/taken/<other>') taken(other: string) {}
  @Get('/rest/*value') rest(value: string): string {
    return value;
  }
  @Get('/span/<from>-<to>') span(from: string, to: string) {
    return [from, to];
  }
  @Get('/file/<name>.json') file(name: string): string {
    return name;
  }
  @Get('/others/<at>') others(
    @Param(t.dateTime) at: Date,
    @Header(t.array(t.string)) xTags: string[],
    @Cookie() theme: string,
  ) {
    return { at, xTags, theme };
  }
}

const LINES = [
  { sku: 'é,1', count: 1 },
  { sku: 'b', count: 2 },
];

/** What a test sets and reads. */
export const desk = { runs: 0, gate: Promise.resolve(), openStreams: 0 };

@Controller({ name: 'desk' })
class DeskController {
  @Post('/pay')
  @Idempotent({ required: true })
  @Returns(200, t.int32)
  async pay() {
    const run = ++desk.runs;
    await desk.gate;
    return run;
  }

  @Post('/unkeyed') unkeyed() {
    desk.runs++;
  }

  @Get('/limited')
  @RateLimit({ limit: 1, seconds: 3600, per: 'ip' })
  limited() {}

  @Get('/seats/<seat>')
  @Returns(200, Line)
  @Returns(409, t.object({ takenBy: t.string }))
  seat(seat: number) {
    if (seat === 1) return reply(409, { takenBy: 'ann' });
    throw new HttpError(seat, 'No such seat.');
  }

  @Get('/export')
  @Returns(200, Line, { mime: 'csv' })
  @Returns(200, Line, { mime: 'ndjson' })
  export() {
    return reply.download(LINES, 'März €');
  }

  @Get('/bytes') bytes() {
    return reply.download(Buffer.from([0, 255]), 'a "b".bin');
  }

  @Get('/away') away(to: string) {
    return reply.redirect(to);
  }

  @Get('/away-with-key')
  @Secured()
  awayWithKey(to: string) {
    return reply.redirect(to);
  }

  @Get('/words')
  @Returns(200, t.string)
  async *words() {
    yield '12';
    yield reply.event('two\nlines', { event: 'last', id: 'é' });
  }

  @Get('/ticks')
  @Returns(200, t.dateTime)
  async *ticks() {
    yield new Date(0);
  }

  @Get('/count')
  @Returns(200, t.int32)
  async *count(@Header({ name: 'Last-Event-ID', optional: true }) last?: string) {
    const next = Number(last ?? 0) + 1;
    yield reply.event(next, { id: String(next) });
  }

  @Get('/endless')
  @Returns(200, Line, { mime: 'ndjson' })
  async *endless() {
    desk.openStreams++;
    try {
      for (;;) yield { sku: 'x'.repeat(1000) };
    } finally {
      desk.openStreams--;
    }
  }
}

@Controller({ name: 'account' })
class AccountController {
  @Post('/login') async login(@Session() session: Session) {
    await session.login({ id: 'by-cookie', tenant: 1 });
  }
  @Post('/logout') async logout(@Session() session: Session) {
    await session.logout();
  }
  @Get('/me')
  @Secured()
  me(@CurrentUser() user): string {
    return user.id;
  }
  @Get('/open') open(@Header({ optional: true }) authorization?: string, @Header({ optional: true }) xApiKey?: string) {
    return [authorization, xApiKey].filter(Boolean);
  }
}

@ServerApi({ controllers: [TaskController, EchoController, DeskController, AccountController] })
export class Api {
  @Authenticator({ header: 'X-Api-Key' }) byKey(key: string) {
    return key === 'good-key' ? { id: 'by-key', tenant: 1 } : null;
  }
}
