import {
  AppContext,
  Authenticator,
  Body,
  Controller,
  Crud,
  CurrentUser,
  db,
  Field,
  Get,
  Guard,
  Identify,
} from 'corbel';
import { Locked, Post, Repo, Secured, ServerApi, Session, t } from 'corbel';

/** Each is a tenant of its own, however like another it looks, or like SQL, a list or a word for all or none. */
export const AWKWARD_NAMES = [
  ...['acme', 'Acme', 'acme ', ' acme', 'acme\n', ' ', 'caf\u00e9', 'cafe\u0301', '\ufffd', '7', '07'],
  ...['* ', '**', '\uff0a', "'*'", 'None', 'none ', 'null', 'NULL', 'undefined', '%', '_', '__proto__'],
  ...["o'neil", '"', "''", "' OR true --", '\\', '$1', 'acme,Acme', '{acme}', 'x'.repeat(255), '\u{1f3e2}'.repeat(255)],
];

/** Each with a part of the reason that is given. */
export const REFUSED_NAMES: [tenant: unknown, cause: string][] = [
  ['*', 'reserved'],
  ['none', 'reserved'],
  ['', 'empty'],
  ['x'.repeat(256), 'longer than 255'],
  ['acme\0', 'NUL'],
  ['\ud83c', 'surrogate'],
  ['a\udfe2\ud83c', 'surrogate'],
  [1.5, 'not a string'],
  [2 ** 53, 'not a string'],
  [false, 'not a string'],
  [['acme'], 'not a string'],
  [{ id: 'acme' }, 'not a string'],
];

/** A value in a header, which could not hold it as it is. */
export const packed = (value: unknown) => Buffer.from(JSON.stringify(value)).toString('base64url');
const unpacked = (text: string) => JSON.parse(Buffer.from(text, 'base64url').toString());

/** An app whose tenant column has this type, with every way of becoming a caller. */
export function namedTenants(type: 'string' | 'uuid' | 'int32', rules: { maxLength?: number } = {}) {
  @Repo({ table: 'memos' })
  class Memo {
    @Locked() @Field(t.int32, { primary: true }) id!: Locked<number>;
    @Field(t[type], { auto: 'tenant', ...rules }) org!: any;
    @Field({ unique: true }) text!: string;
  }

  @Controller({ name: 'memos' })
  @Secured()
  @Crud(Memo)
  class Memos {}

  @Controller({ name: '' })
  class Account {
    constructor(private readonly corbel: AppContext) {}

    @Get('/me')
    @Secured()
    @Guard((_request, { user, response }) => void response.set('x-guarded', packed([user.tenant])))
    me(@CurrentUser() user) {
      return { tenant: user.tenant, current: this.corbel.currentUser.tenant };
    }

    @Get('/raw') @Secured() raw() {
      return db().query('select org from memos');
    }

    @Post('/login') async login(@Session() session: Session, @Body(t.json) { tenant }) {
      await session.login({ id: 'u1', tenant: unpacked(tenant) });
      session.data.basket = 'tea';
    }

    @Get('/data') data(@Session() session: Session) {
      return session.data;
    }
  }

  @ServerApi({ controllers: [Memos, Account], database: true })
  class Api {
    @Authenticator({ header: 'X-Key' }) byKey(key: string) {
      return { id: 'key', tenant: unpacked(key) };
    }

    @Identify() member(caller, request) {
      return request.get('x-org') ? { ...caller, tenant: unpacked(request.get('x-org')) } : caller;
    }
  }

  return { Api, Memo };
}
