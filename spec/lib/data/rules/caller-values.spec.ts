import { expect } from 'chai';
import { Allow, caller, db, Field, Repo, t } from 'corbel';
import { freshDatabase } from '../../../support/postgres.js';
import { rejection, serve } from '../../../support/serve.js';
import { inProduction } from '../schema/project.js';

const UUID = '0198c7e2-7b1a-7c3e-9f10-2a4b6c8d0e1f';
const AWKWARD = `a,"b"}{'\\ $$ $corbel$ $1\r\n-- down\n`;
const x = caller.claim('x');
const FIELDS = {
  text: t.string,
  count: t.int32,
  amount: t.decimal,
  ref: t.uuid,
  flag: t.boolean,
  day: t.date,
  at: t.dateTime,
  members: t.array(t.string),
};
const ROWS = [
  {
    id: 1,
    text: 'a',
    count: 1,
    amount: '1.5',
    ref: UUID,
    flag: true,
    day: '2030-01-01',
    at: new Date('2030-01-01Z'),
    members: ['a', '7'],
  },
  { id: 2, text: AWKWARD, count: 7, amount: '2', flag: false, members: [] },
  { id: 3 },
];
const MISFITS = [undefined, null, {}, { a: 1 }, [['a']], 'a\0', '\ud800'];

/** A rule's filter, and for several values of the claim x, the rows that it opens. The caller's id is 7. */
const CASES: [where: Record<string, unknown>, ...[claim: unknown, ids: number[]][]][] = [
  [{ text: x }, ['a', [1]], [AWKWARD, [2]], ['A', []], [['a'], []], [1, []], ['', []]],
  [{ text: { ne: x } }, ['a', [2, 3]], [1, []], [['a'], []]],
  [{ not: { text: x } }, ['a', [2, 3]]],
  [{ not: { text: { ne: x } } }, ['a', [1]]],
  [{ not: { or: [{ text: x }, { count: 7 }] } }, ['a', [3]]],
  [
    { text: { in: x } },
    [
      ['a', AWKWARD],
      [1, 2],
    ],
    ['a', [1]],
    [[1, 'a'], [1]],
    ['a,b', []],
    ['{a}', []],
    [[], []],
    [[null], []],
  ],
  [{ text: { notIn: x } }, [['a'], [2, 3]], [[], [1, 2, 3]], [['a', 1], []]],
  [{ text: { notIn: [x, 'a'] } }, ['b', [2, 3]]],
  [{ text: { contains: x } }, ['"b"', [2]], ['%', []]],
  [
    { count: { lte: x } },
    [1, [1]],
    ['7', [1, 2]],
    [2 ** 40, [1, 2]],
    [1.5, []],
    ['9'.repeat(19), []],
    [1e30, []],
    [true, []],
    ['x', []],
  ],
  [{ count: { in: x } }, [[7, 'x', 2 ** 40], [2]]],
  [{ amount: { gt: x } }, [1.5, [2]], ['1.25', [1, 2]], ['NaN', []]],
  [{ ref: x }, [UUID.toUpperCase(), [1]], ['x', []]],
  [{ ref: { ne: x } }, ['x', []], [UUID, [2, 3]]],
  [{ flag: x }, [false, [2]], ['true', []], [1, []]],
  [{ day: { lte: x } }, ['2030-01-01', [1]], ['2030-02-30', []], ['0000-01-01', []], ['infinity', []]],
  [
    { at: { lt: x } },
    ['2030-01-01T00:00:01Z', [1]],
    ['2030-01-01T01:00:00+02:00', []],
    ['2031-01-01T00:00:00+23:00', []],
  ],
  [{ members: { contains: x } }, ['a', [1]], [[], []]],
  [{ members: { contains: [caller.id, x] } }, ['a', [1]], ['b', []]],
  [{ text: caller.claim('x.inner') }, [{ inner: 'a' }, [1]]],
];

/** Filters that ask for no claim, and the rows that they open. */
const PLAIN: [where: Record<string, unknown>, ids: number[]][] = [
  [{ count: caller.id }, [2]],
  [{ ref: { ne: caller.id } }, []],
  [{ or: [{ text: x }, { flag: true }] }, [1]],
  [{ text: { in: [x, AWKWARD, null] } }, [2, 3]],
  [{ text: AWKWARD }, [2]],
  [{ text: { notLike: 'a,%' }, count: { ne: 1 } }, [3]],
  [
    {
      amount: { gte: '1.50' },
      at: { lte: new Date('2030-01-01Z') },
      day: { in: ['2030-01-01'] },
      members: { contains: ['a'] },
    },
    [1],
  ],
  [{ or: [] }, []],
];

describe('the values in a rule', () => {
  const filters = [...CASES, ...PLAIN].map(([where]) => where);
  class Sample {}
  Field(t.int32, { primary: true })(Sample.prototype, 'id');
  for (const [name, type] of Object.entries(FIELDS)) Field(type, { nullable: true })(Sample.prototype, name);
  for (const [index, where] of filters.entries()) Allow('all', { roles: `case${index}`, where })(Sample);
  Repo({ table: 'samples' })(Sample);
  let app, samples;

  before(async () => {
    const { url } = await freshDatabase();
    const boot = () => serve({ controllers: [], schemas: [Sample] }, { databases: { default: { url } } });
    await boot();
    // Which also shows that no condition is taken for an altered one.
    ({ app } = await inProduction(boot));
    samples = app.repository(Sample);
    await app.runAs({ id: 'seed', allTenants: true }, () => samples.insertMany(ROWS));
  });

  function expectRows(where, claim, ids) {
    const who = { id: '7', roles: [`case${filters.indexOf(where)}`], claims: { x: claim } };
    return app.runAs(who, async () => {
      const updated = await db().query('with done as (update samples set id = id returning id) table done order by id');
      for (const rows of [await samples.find(), await db().query('select id from samples order by id'), updated])
        expect(
          rows.map(({ id }) => id),
          `with ${JSON.stringify(claim)}`,
        ).to.eql(ids);
    });
  }

  for (const [where, ...outcomes] of CASES)
    it(`${JSON.stringify(where)} takes a claim as data, and one that is missing or unfit for no match`, async () => {
      for (const [claim, ids] of outcomes) await expectRows(where, claim, ids);
      for (const claim of MISFITS) await expectRows(where, claim, []);
    });

  it('means what a filter means', async () => {
    for (const [where, ids] of PLAIN) await expectRows(where, undefined, ids);
  });

  it('sends Postgres only the roles and claims that rules name', async () => {
    const who = { id: '7', roles: ['ROLE_case1', 'other'], claims: { x: 'a', email: 'private' } };
    const [sent] = await app.runAs(who, () =>
      db().query(`select current_setting('corbel.roles') as roles, current_setting('corbel.claims') as claims`),
    );
    expect(sent.roles).to.equal('CASE1');
    expect(sent.claims).to.contain('"text claim x":"a"').and.not.contain('private');
  });

  it("refuses a value of the caller's in a repository's filter", async () => {
    const error = await rejection(samples.find({ where: { text: caller.id } }));
    expect(error.message).to.contain('belong in the where of an @Allow');
  });
});
