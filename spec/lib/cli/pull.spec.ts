import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { Controller, Crud, db, Public } from 'corbel';
import { format } from 'prettier';
import { ownRecord } from '#dist/registry/records/records.js';
import { LOGGING, serveLogged } from '../../support/logged.js';
import { root } from '../../support/paths.js';
import { freshDatabase, sql } from '../../support/postgres.js';
import { succeeds } from '../../support/processes.js';
import { projectFolder } from '../../support/project-folder.js';

const fixture = (name: string) => readFileSync(join(root, 'spec/lib/cli/fixtures/pull', `${name}.sql`), 'utf8');
const quoted = (name: string) => `"${name.replaceAll('"', '""')}"`;

const SCAFFOLD = JSON.parse(readFileSync(join(root, 'templates/service/tsconfig.json'), 'utf8'));
const tsconfig = (options: object = {}) =>
  JSON.stringify({
    ...SCAFFOLD,
    compilerOptions: { ...SCAFFOLD.compilerOptions, typeRoots: [join(root, 'node_modules/@types')], ...options },
  });

/** It compiles only if the brands are right. */
const USES = `
import type { InsertRow, UpdateRow } from 'corbel';
import type { Member } from './rows/member.js';
import type { ShopOrderline } from './rows/shop-orderline.js';

export const member: InsertRow<Member> = { id: 'm', email: '', organizationId: 'o', updatedAt: new Date() };
// @ts-expect-error -- a key is not updated
export const rekeyed: UpdateRow<Member> = { id: 'n' };
// @ts-expect-error -- it is not a value of the enum
export const promoted: UpdateRow<Member> = { role: 'KING' };
// @ts-expect-error -- it is generated
export const line: UpdateRow<ShopOrderline> = { total: '1' };
`;

describe('corbel pull', function () {
  this.timeout(180_000);
  let urls: Awaited<ReturnType<typeof freshDatabase>>;
  let project: ReturnType<typeof projectFolder>;
  let listing: string;
  let files: string[];
  const source = (name: string) => project.read(`src/rows/${name}.ts`);
  const compile = ({ folder }: typeof project) =>
    succeeds(folder, process.execPath, join(root, 'node_modules/typescript/bin/tsc'));

  before(async () => {
    urls = await freshDatabase();
    await sql(urls.url, 'CREATE EXTENSION citext; CREATE EXTENSION hstore');
    await sql(urls.superuserUrl, 'CREATE EXTENSION pg_buffercache; CREATE TABLE closed (id integer)');
    for (const name of ['prisma', 'rails', 'django', 'awkward']) await sql(urls.url, fixture(name));
    // Any attempt to change the database would fail.
    const readOnly = `${urls.url}${urls.url.includes('?') ? '&' : '?'}options=-c%20default_transaction_read_only%3Don`;
    project = projectFolder({ '.env': `DATABASE_URL=${readOnly}`, 'tsconfig.json': tsconfig(), 'src/uses.ts': USES });
    const { code, stdout, output } = await project.corbel('pull --out src/rows');
    expect(code, output).to.equal(0);
    listing = stdout;
    files = readdirSync(join(project.folder, 'src/rows'));
  });

  it('writes a class as a person would', () => {
    expect(source('member')).to.equal(`import { Field, InsertOnly, Repo, t, type Defaulted } from 'corbel';
import { Organization } from './organization.js';

/** Someone who can sign in. */
@Repo({ table: 'Member', managed: false })
export class Member {
  @InsertOnly() @Field(t.string) id!: InsertOnly<string>;

  /** Where mail goes, such as ann@example.com. */
  @Field(t.string, { unique: true }) email!: string;

  @Field(t.string, { column: 'hashedPassword', nullable: true, hidden: true }) hashedPassword!: string | null;
  @Field(t.enum(['USER', 'ADMIN']), { default: 'USER' }) role!: Defaulted<'USER' | 'ADMIN'>;
  @Field(t.array(t.enum(['USER', 'ADMIN'])), { nullable: true }) roles!: ('USER' | 'ADMIN')[] | null;
  @Field(t.array(t.nullable(t.string)), { nullable: true, default: [] }) nicknames!: (string | null)[] | null;

  // If this is the tenant, add auto: 'tenant'. Until then, every caller sees every row.
  @Field(t.string, { column: 'organizationId', references: () => Organization, onDelete: 'cascade' })
  organizationId!: string;

  @Field(t.dateTime, { column: 'createdAt', optional: true }) createdAt!: Defaulted<Date>;
  @Field(t.dateTime, { column: 'updatedAt' }) updatedAt!: Date;
}
`);
    expect(source('user')).to.include("@Field(t.string, { unique: 'ignoreCase' }) email!");
    expect(source('category')).to.include('references: () => Category }) parentId!');
    expect(source('auth-user-group')).to.include("unique: [['userId', 'groupId']]");
    expect(source('reply')).to.include('@Field(t.bigint, ');
    expect(files).to.include.members(['person.ts', 'address.ts', 'old-data-user.ts', 'up-and-out.ts', 'field-row.ts']);
  });

  it('lays its files out as Prettier does', async () => {
    for (const file of files) {
      const text = project.read(`src/rows/${file}`);
      expect(text).to.equal(await format(text, { parser: 'typescript', singleQuote: true, printWidth: 120 }));
    }
  });

  it('lists what it wrote, what it left out and what it could not map', () => {
    expect(listing).to.include(`Wrote ${files.length} file(s):`);
    for (const line of [
      'src/rows/post-to-tag.ts: PostToTag, from _PostToTag',
      "_prisma_migrations: it is a migration tool's own",
      "schema_migrations: it is a migration tool's own",
      "django_migrations: it is a migration tool's own",
      "corbel_sessions: it is Corbel's own",
      'events_2030: it is a partition',
      'pg_buffercache: it belongs to the extension pg_buffercache',
      'closed: this role may not read it',
      'empty: it has no columns',
      'Booking: the foreign key Booking_seatRow_seatNumber_fkey has several columns',
      'blob_key_fkey leads to a column that is not the key of active_storage_blobs',
      'categories: the unique index index_categories_on_live_slug covers only some rows',
      'categories_products has no key',
      'subscriptions.period is interval',
      'users.account_id may be the tenant',
    ])
      expect(listing).to.include(line);
    expect([...listing.matchAll(/(\S+) is hidden/g)].map(([, name]) => name)).to.have.members([
      'Member.hashedPassword',
      'VerificationToken.token',
      'users.password_digest',
      'users.reset_password_token',
      'users.otp_backup_codes',
      'auth_user.password',
      'authtoken_token.key',
      'django_session.session_key',
      'django_session.session_data',
    ]);
  });

  describe('gives classes that compile in a new project', () => {
    let api: Awaited<ReturnType<typeof serveLogged>>;
    let rows: any[];

    before(async () => {
      await compile(project);
      const load = (file: string) =>
        import(pathToFileURL(join(project.folder, 'dist/rows', file.replace(/ts$/, 'js'))).href);
      rows = (await Promise.all(files.map(load))).flatMap((module) => Object.values(module));
      @Controller({ name: 'users' })
      @Public()
      @Crud(rows.find(({ name }) => name === 'User'))
      class Users {}
      api = await serveLogged(
        { schemas: rows, controllers: [Users] },
        { ...LOGGING, databases: { default: { url: urls.url } } },
      );
    });

    it('and boot with no warning', async () => {
      expect(rows.length).to.be.above(40);
      expect(api.warnings).to.deep.equal([]);
      const { body } = await api.get('/users/1');
      expect(body).to.include({ email: 'Ann@Example.com' }).and.not.have.property('passwordDigest');
    });

    it('and round-trip every row', async () => {
      for (const row of rows) {
        const { table, fields } = ownRecord(row);
        const name = `${quoted(table.pgSchema ?? 'public')}.${quoted(table.options.table)}`;
        const repository = api.app.repository<any>(row);
        const those = (...rules: unknown[]) =>
          [...fields].filter(([, { write }]) => rules.includes(write)).map(([key]) => key);
        const pick = (from: object, keys: string[]) => Object.fromEntries(keys.map((key) => [key, from[key]]));
        const marked = [...fields].filter(([, { declared }]) => declared.options.primary).map(([key]) => key);
        const key = marked.length > 0 ? marked : fields.has('id') ? ['id'] : [];
        const texts = async (columns = '*') =>
          (await sql(urls.url, `SELECT r::text AS text FROM (SELECT ${columns} FROM ${name}) r ORDER BY 1`)).map(
            ({ text }) => text,
          );

        const [before, found] = [await texts(), await repository.find()];
        expect(found.length, name).to.equal(before.length).and.be.above(0);
        expect(await api.app.runAs({ id: 'ann' }, () => db().count(row)), name).to.equal(found.length);
        if (key.length > 0 && those(undefined).length > 0)
          for (const each of found)
            expect(
              await repository.update(key.length > 1 ? pick(each, key) : each[key[0]], pick(each, those(undefined))),
              name,
            ).to.not.equal(null);
        expect(await texts(), name).to.deep.equal(before);

        // A copy would break the unique indexes, so the originals make way for it, with the foreign keys off.
        const inserted = those(undefined, 'insertOnly');
        if (inserted.length === 0) continue;
        const columns = [...fields.keys()]
          .filter((property) => !(key.includes(property) && those('locked').includes(property)))
          .map((property) => quoted(repository.columns[property]))
          .join();
        const originals = await texts(columns);
        await sql(urls.superuserUrl, `ALTER TABLE ${name} DISABLE TRIGGER ALL; DELETE FROM ${name}`);
        await repository.insertMany(found.map((each) => pick(each, inserted)));
        expect(await texts(columns), name).to.deep.equal(originals);
      }
    });
  });

  it('gives classes that compile and load as CommonJS', async () => {
    const old = projectFolder({
      'package.json': '{}',
      'tsconfig.json': tsconfig({
        module: 'commonjs',
        moduleResolution: 'node10',
        esModuleInterop: true,
        isolatedModules: true,
      }),
    });
    await old.corbel('pull --out src -t Member -t Organization', { DATABASE_URL: urls.url });
    await compile(old);
    await succeeds(old.folder, process.execPath, '-e', "require('./dist/member.js').Member.name");
  });

  it('takes a table at a time, and overwrites no file', async () => {
    const { corbel, read, write, folder } = projectFolder({
      'corbel.yaml': `databases:\n  legacy:\n    url: ${urls.url}`,
    });
    const pull = async (args: string) => (await corbel(`pull --out rows --database legacy ${args}`)).stdout;
    write('rows/auth-group.ts', '// mine');
    await pull('--table public.auth_user');
    const listed = await pull('-t auth_user_groups -t auth_group -t django_migrations');
    expect(read('rows/auth-group.ts')).to.equal('// mine');
    expect(listed)
      .to.match(/since the file exists:\n {2}rows\/auth-group.ts/)
      .and.include('auth_group, which has no class here');
    expect(read('rows/auth-user-group.ts'))
      .to.include('() => AuthUser ')
      .and.include("database: 'legacy'")
      .and.not.include('AuthGroup');
    expect(await pull('--schema public -t accounts -t people --exclude people')).to.include('Wrote 1 file(s)');
    expect(readdirSync(join(folder, 'rows'))).to.have.length(5);
  });

  it('says so when a policy keeps it from the rows, and then allows for any item', async () => {
    const { url } = await freshDatabase();
    await sql(
      url,
      'CREATE TABLE notes (tags text[]); ALTER TABLE notes ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY',
    );
    const { corbel, read } = projectFolder({});
    expect((await corbel('pull --out .', { DATABASE_URL: url })).stdout).to.include('notes could not be sampled');
    expect(read('note.ts')).to.include('t.array(t.nullable(t.string))');
  });

  it('says what is wrong with a request, and writes nothing', async () => {
    const { corbel, folder } = projectFolder({ taken: '' });
    const env = { DATABASE_URL: urls.url };
    const missing = { DATABASE_URL: Object.assign(new URL(urls.url), { pathname: '/missing' }).href };
    for (const [args, variables, status, message] of [
      ['pull', env, 2, '--out'],
      ['pull --out rows', {}, 1, 'Set DATABASE_URL'],
      ['pull --out rows', missing, 1, 'database "missing" does not exist'],
      ['pull --out rows --table acounts', env, 1, '"accounts"'],
      ['pull --out rows --schema pubic', env, 1, '"public"'],
      ['pull --out taken -t people', env, 1, 'Cannot write taken'],
    ] as const) {
      const { code, output } = await corbel(args, variables);
      expect([code, output.includes(message), /\n +at /.test(output)], output).to.deep.equal([status, true, false]);
    }
    expect(existsSync(join(folder, 'rows'))).to.equal(false);
  });
});
