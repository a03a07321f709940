import { randomUUID } from 'node:crypto';
import { expect } from 'chai';
import { Controller, Crud, db, Field, InsertOnly, Locked, Repo, RootRow, Schema, SchemaRoot } from 'corbel';
import { Secured, t, TenantRow } from 'corbel';
import { freshDatabase, sql } from '../../../support/postgres.js';
import { bootError, rejection, serve } from '../../../support/serve.js';

@Repo({ table: 'projects' })
class Project {
  @Locked() @Field(t.uuid, { primary: true }) uid!: Locked<string>;
  @Field(t.int64, { auto: 'tenant', column: 'Account Id' }) account!: Locked<number>;
  @Field({ unique: true }) slug!: string;
  @Field(t.dateTime, { auto: 'createdAt' }) opened!: Locked<Date>;
  @Field(t.dateTime, { auto: 'updatedAt', column: 'touched$$' }) touched!: Locked<Date>;
  @Field(t.string, { auto: 'createdBy' }) opener!: Locked<string>;
  @Field(t.string, { auto: 'updatedBy' }) toucher!: Locked<string>;
  @Field(t.dateTime, { auto: 'deletedAt' }) gone!: Locked<Date | null>;
}

@Repo({ table: 'labels' })
class Label {
  @Field({ primary: true }) code!: string;
  @Field(t.int32, { auto: 'tenant' }) account: Locked<number> = 0;
  @Field({ default: '' }) text?: string;
}

@Repo({ table: 'tasks' })
class Task {
  @Locked() @Field(t.int32) id!: Locked<number>;
  @Field(t.int32, { auto: 'tenant' }) account!: Locked<number>;
  @Field(t.uuid, { nullable: true, references: () => Project }) projectUid!: string | null;
  @Field(t.string, { nullable: true, references: () => Label }) labelCode!: string | null;
}

@Repo({ table: 'visits' })
class Visit {
  @Locked() @Field(t.int32) id!: Locked<number>;
  @Field(t.uuid, { auto: 'createdBy' }) visitor!: Locked<string>;
  @Field(t.uuid, { auto: 'updatedBy' }) editor!: Locked<string>;
  @Field({ default: 0 }) pages?: number;
}

@Controller({ name: 'projects' })
@Secured()
@Crud(Project)
class ProjectController {}

for (const role of ['url', 'superuserUrl'] as const) {
  describe(`rows in a shape of their own, through the ${role}`, () => {
    let service: Awaited<ReturnType<typeof serve>>;
    let superuserUrl: string;
    let lastTenant = 0;
    const newcomer = (id = 'u1') => ({ id, tenant: ++lastTenant });
    const run = <T>(who, work: () => Promise<T>) => service.app.runAs(who, work);
    const [projects, labels, tasks, visits] = [Project, Label, Task, Visit].map(
      (row) => () => service.app.repository<any>(row),
    );

    before(async () => {
      const database = await freshDatabase();
      ({ superuserUrl } = database);
      service = await serve(
        { controllers: [ProjectController], schemas: [Task, Visit] },
        { databases: { default: { url: database[role] } } },
      );
    });

    it('gets its columns from Postgres, and refuses them from a client', async () => {
      const who = newcomer();
      const { body: made } = await service.as(who).post('/projects', { slug: 'a' });
      expect(made).to.include({ account: who.tenant, opener: 'u1', toucher: 'u1', gone: null, touched: made.opened });
      const { body: changed } = await service.as({ ...who, id: 'u2' }).patch(`/projects/${made.uid}`, { slug: 'b' });
      expect(changed).to.include({ opener: 'u1', toucher: 'u2', opened: made.opened });
      expect(Date.parse(changed.touched)).to.be.above(Date.parse(made.touched));
      for (const field of ['account', 'opener', 'gone'])
        expect((await service.as(who).post('/projects', { slug: 'c', [field]: made[field] })).status).to.equal(400);
    });

    it('fills them for SQL and TypeORM too', async () => {
      const who = newcomer();
      await run(who, () => db().query(`insert into projects (slug) values ('raw')`));
      const saved = await run(who, () => db().save(Object.assign(new Project(), { slug: 'orm' })));
      expect(saved).to.include({ account: who.tenant, opener: 'u1' });
      const again = await run({ ...who, id: 'u2' }, () => db().save(Object.assign(saved, { slug: 'orm 2' })));
      expect(again).to.include({ opener: 'u1', toucher: 'u2' });
      await run({ ...who, id: 'u3' }, () => db().query(`update projects set slug = slug || '!'`));
      const rows = await run(who, () => projects().find({ order: 'slug', select: ['slug', 'toucher'] }));
      expect(rows).to.deep.equal(['orm 2!', 'raw!'].map((slug) => ({ slug, toucher: 'u3' })));
    });

    it('keeps rows, unique values and references to their tenant', async () => {
      const [a, b] = [newcomer(), newcomer()];
      const { uid } = await run(a, () => projects().insert({ slug: 'same' }));
      await run(b, () => projects().insert({ slug: 'same' }));
      expect(await rejection(run(a, () => projects().insert({ slug: 'same' })))).to.include({ status: 409 });
      expect((await service.as(b).get(`/projects/${uid}`)).status).to.equal(404);
      expect(await run(b, () => db().query('select count(*)::int from projects'))).to.deep.equal([{ count: 1 }]);
      const stray = await rejection(run(b, () => tasks().insert({ projectUid: uid })));
      expect(stray).to.include({ status: 400, code: 'INVALID_REFERENCE' });
      const moved = await rejection(run(a, () => db().query('update projects set "Account Id" = $1', [b.tenant])));
      expect(moved.code).to.equal('42501');
      expect((await rejection(run(a, () => db().query('truncate tasks')))).code).to.equal('42501');
      expect((await service.as({ id: 'u1' }).get('/projects')).body.code).to.equal('TENANT_REQUIRED');
    });

    it('lets two tenants choose the same key', async () => {
      const [a, b] = [newcomer(), newcomer()];
      for (const who of [a, b]) await run(who, () => labels().insert({ code: 'bug', text: `of ${who.tenant}` }));
      const taken = await rejection(run(a, () => labels().insert({ code: 'bug' })));
      expect(taken.errors).to.deep.equal([{ in: 'body', path: 'code', message: 'is already taken' }]);
      await run(a, () => tasks().insert({ labelCode: 'bug' }));
      const [task] = await run(a, () => tasks().find({ include: { label: { one: Label } } }));
      expect(task.label.text).to.equal(`of ${a.tenant}`);
      expect(await run(b, () => labels().remove('bug'))).to.include({ account: b.tenant });
      expect(await run(b, () => labels().get({ code: 'bug', account: a.tenant }))).to.equal(null);
    });

    it('needs the tenant beside such a key across tenants', async () => {
      const [a, b, all] = [newcomer(), newcomer(), { id: 'job', allTenants: true }];
      for (const who of [a, b]) await run(who, () => labels().insert({ code: 'shared' }));
      const vague = await rejection(run(all, () => labels().update('shared', { text: 'x' })));
      expect(vague.message).to.include('account and code');
      await run(all, () => labels().update({ account: a.tenant, code: 'shared' }, { text: 'x' }));
      const where = { code: 'shared' };
      const first = await run(all, () => labels().page({ where, limit: 1 }));
      const second = await run(all, () => labels().page({ where, limit: 1, cursor: first.next }));
      expect([...first.items, ...second.items].map(({ text }) => text)).to.deep.equal(['x', '']);
      const mixed = await rejection(run(all, () => tasks().find({ include: { label: { one: Label } } })));
      expect(mixed.message).to.include('several tenants');
    });

    it('removes softly, frees the unique values, and restores', async () => {
      const who = newcomer();
      const { uid } = await run(who, () => projects().insert({ slug: 'old' }));
      expect((await service.as(who).delete(`/projects/${uid}`)).status).to.equal(204);
      expect((await service.as(who).get(`/projects/${uid}`)).status).to.equal(404);
      expect((await service.as(who).get('/projects?gone[isNull]=false')).body.items).to.deep.equal([]);
      await run(who, async () => {
        expect((await projects().get(uid, { withDeleted: true })).gone).to.be.instanceOf(Date);
        for (const gone of [{ isNull: false }, { ne: null }, { lt: new Date(Date.now() + 60_000) }])
          expect(await projects().count({ gone })).to.equal(1);
        expect(await projects().count({ gone: null })).to.equal(0);
        const successor = await projects().insert({ slug: 'old' });
        expect(await rejection(projects().restore(uid))).to.include({ status: 409 });
        await projects().remove(successor.uid);
        expect(await projects().restore(uid)).to.include({ uid, gone: null });
        expect(await projects().restore(uid)).to.equal(null);
        expect((await rejection(labels().restore('bug'))).message).to.include("auto: 'deletedAt'");
      });
    });

    it('stores an author as a uuid, and refuses a caller whose id is none', async () => {
      const id = randomUUID();
      const visit = await run({ id }, () => visits().insert({}));
      expect(visit).to.include({ visitor: id, editor: id });
      expect(await rejection(run({ id: 'u1' }, () => visits().insert({})))).to.include({ code: 'PRINCIPAL_REQUIRED' });
      expect(await sql(superuserUrl, 'update visits set pages = 2 returning editor')).to.deep.equal([{ editor: id }]);
    });

    it('starts every index of a tenant table with the tenant, and makes none twice', async () => {
      const indexes = await sql(
        superuserUrl,
        `select tablename || regexp_replace(indexdef, '.*btree', '') as text from pg_indexes
         where tablename in ('projects', 'labels') order by 1`,
      );
      expect(indexes.map(({ text }) => text)).to.have.members([
        'labels (account, code)',
        'projects (uid)',
        'projects ("Account Id", uid)',
        'projects ("Account Id", opened, uid)',
        'projects ("Account Id", slug) WHERE (gone IS NULL)',
      ]);
    });
  });
}

describe('a row that is its own tenant', () => {
  it('shows each tenant itself, and refuses rows of a tenant that it lacks', async () => {
    @Repo()
    class Organisation {
      @Field(t.int32, { auto: 'tenant' }) id!: Locked<number>;
      @Field() name!: string;
    }
    @Repo()
    class Member {
      @Field(t.int32, { auto: 'tenant', references: () => Organisation }) orgId!: Locked<number>;
      @Field({ primary: true }) name!: string;
    }
    const { app } = await serve(
      { schemas: [Member] },
      { databases: { default: { url: (await freshDatabase()).url } } },
    );
    const [organisations, members] = [app.repository(Organisation), app.repository(Member)];
    for (const tenant of [1, 2])
      await app.runAs({ id: 'u', tenant }, () => organisations.insert({ name: `${tenant}` }));
    const found = await app.runAs({ id: 'u', tenant: 2 }, async () => {
      await members.insert({ name: 'm' });
      return organisations.find({ include: { members: { count: Member } } });
    });
    expect(found).to.deep.equal([{ id: 2, name: '2', members: 1 }]);
    const unknown = await rejection(app.runAs({ id: 'u', tenant: 3 }, () => members.insert({ name: 'm' })));
    expect(unknown).to.include({ status: 403, code: 'TENANT_REQUIRED' });
  });
});

describe('mistakes in auto columns', () => {
  it('are all in one report', async () => {
    @Repo()
    class Wrong {
      @Field(t.string, { auto: 'tennant' as any }) a!: string;
      @Field(t.string, { auto: 'createdAt' }) b!: string;
      @Field(t.string, { auto: 'tenant', nullable: true }) c!: string;
      @Field(t.string, { auto: 'createdBy', default: 'x' }) d!: string;
      @InsertOnly() @Field(t.string, { auto: 'updatedBy' }) e!: string;
      @Field(t.dateTime, { auto: 'updatedAt' }) f!: Date;
      @Field(t.dateTime, { auto: 'updatedAt' }) g!: Date;
      @Field(t.dateTime, { auto: 'deletedAt', nullable: false }) h!: Date;
    }
    @Schema()
    class Preset extends TenantRow {
      @Field(t.dateTime, { auto: 'deletedAt' }) gone!: Date;
    }
    @SchemaRoot()
    class Shared extends RootRow {
      @Field(t.int32, { references: () => Task }) taskId!: number;
    }
    @Repo()
    class Named {
      @Field(t.string, { auto: 'tenant' }) org!: string;
    }
    const { mistakes } = await bootError({ schemas: [Wrong, Preset, Shared, Named] });
    const said = Object.fromEntries(mistakes.map(({ where, message, fix }) => [where, `${message} ${fix}`]));
    const expected = {
      'Wrong.a': '"tenant"',
      'Wrong.b': 't.dateTime',
      'Wrong.c': 'Every row has a tenant',
      'Wrong.d': 'Remove its default',
      'Wrong.e': 'write rule',
      'Wrong.g': 'It and f',
      'Wrong.h': 'nullable',
      'Preset.gone': '@Repo',
      'Shared.taskId': "auto: 'tenant'",
      'Named.org': 'This tenant is text, but Preset.sysClient is integer',
    };
    expect(said).to.have.keys(Object.keys(expected));
    for (const [where, words] of Object.entries(expected)) expect(said[where]).to.include(words);
  });

  it('keeps the tenant of a field whose type a subclass restates', async () => {
    class Owned {
      @Field(t.int32, { auto: 'tenant' }) org!: Locked<number>;
    }
    @Repo()
    class Wide extends Owned {
      @Field(t.int64) declare org: Locked<number>;
    }
    const { app } = await serve({ schemas: [Wide] }, { databases: { default: { url: (await freshDatabase()).url } } });
    await app.runAs({ id: 'u', tenant: 1 }, () => app.repository(Wide).insert({}));
    expect(await app.runAs({ id: 'u', tenant: 2 }, () => db().query('table wide'))).to.deep.equal([]);
  });
});
