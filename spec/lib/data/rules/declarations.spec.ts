import { expect } from 'chai';
import { Allow, caller, Controller, Crud, Field, Get, History, Repo, Secured, t } from 'corbel';
import { freshDatabase } from '../../../support/postgres.js';
import { bootError, serve } from '../../../support/serve.js';
import { OFFICE } from './office.js';

function rowWith(operations, options?) {
  @Repo()
  @Allow(operations, options)
  class Task {
    @Field(t.int32) id!: number;
    @Field() owner!: string;
    @Field(t.json) extra!: unknown;
    @Field(t.int32, { references: () => Task }) parentId!: number;
  }
  return Task;
}

describe('a mistake in @Allow', () => {
  const MISTAKES: [operations: unknown, options: unknown, said: string][] = [
    ['raed', {}, 'Did you mean "read"?'],
    ['delete', {}, 'read, insert, update, remove, all'],
    [[], {}, 'names no operation'],
    [undefined, {}, 'cannot be "undefined"'],
    ['read', 'admin', 'are not an object'],
    ['read', { role: 'admin' }, 'Did you mean "roles"?'],
    ['read', { roles: undefined }, 'The roles of an @Allow is undefined'],
    ['read', { roles: null }, 'It is not a string'],
    ['read', { roles: 'a or b' }, 'not the name of one role'],
    ['read', { where: null }, 'must be an object of fields'],
    ['read', { where: {} }, 'Every row meets it'],
    ['read', { where: { and: [], owner: { notIn: [] } } }, 'Every row meets it'],
    ['read', { where: caller.id }, 'must be an object of fields'],
    ['read', { where: { or: [{ onwer: caller.id }] } }, 'Did you mean "owner"?'],
    ['read', { where: { owner: undefined } }, '"owner" is undefined'],
    ['read', { where: { owner: { nee: caller.id } } }, 'Did you mean "ne"?'],
    ['read', { where: { id: 'one' } }, 'The value for id must be'],
    ['read', { where: { owner: { like: caller.id } } }, 'a % in that value would match anything'],
    ['read', { where: { owner: { isNull: caller.id } } }, 'must be true or false'],
    ['read', { where: { owner: caller.claim(undefined) } }, 'needs the name of a claim'],
    ['read', { where: { extra: { owner: caller.id } } }, 'can only be an operand'],
    ['read', { where: { extra: { contains: [{ by: caller.id }] } } }, 'can only be an operand'],
    ['read', { where: { owner: { ne: `user:${caller.id}` } } }, 'cannot be a part of a string'],
    ['read', { via: 'parent' }, 'Did you mean "parentId"?'],
    ['read', { via: 'owner' }, 'not a reference'],
    ['read', { via: 'parentId' }, 'Task → Task'],
  ];

  for (const [operations, options, said] of MISTAKES)
    it(`stops the boot: ${said} (${JSON.stringify([operations, options])})`, async () => {
      const { message } = await bootError({ schemas: [rowWith(operations, options)] });
      expect(message).to.include('Task').and.include(said);
    });

  it('names a circle of via over several rows', async () => {
    @Repo()
    @Allow('read', { via: 'henId' })
    class Egg {
      @Field(t.int32) id!: number;
      @Field(t.int32, { references: () => Hen }) henId!: number;
    }
    @Repo()
    @Allow('all', { via: 'eggId' })
    class Hen {
      @Field(t.int32) id!: number;
      @Field(t.int32, { references: () => Egg }) eggId!: number;
    }
    const { mistakes } = await bootError({ schemas: [Egg] });
    expect(mistakes.map(({ code, message }) => [code, message])).to.eql([
      ['INVALID_RULE', 'Its via leads back to itself: Egg → Hen → Egg.'],
    ]);
  });

  it('refuses a rule or a history on a controller', async () => {
    @Controller({ name: 'x' })
    @Allow('read', { roles: 'admin' })
    @History()
    class Misplaced {
      @Get('/') one() {}
    }
    const { message } = await bootError({ controllers: [Misplaced] });
    for (const said of ['@Allow has no', '@History has no', 'Put it on the row class.'])
      expect(message).to.include(said);
  });
});

describe('the document of rows with rules', () => {
  @Repo()
  @Allow('read', {
    where: { or: [{ secret: 'open sesame' }, { level: { lte: caller.claim('level'), isNull: false } }] },
  })
  class Vault {
    @Field(t.int32) id!: number;
    @Field(t.int32, { name: 'min_level' }) level!: number;
    @Field({ hidden: true, default: '' }) secret!: string;
  }
  @Controller({ name: 'vaults' })
  @Secured()
  @Crud(Vault)
  class Vaults {}

  it("states each operation's rules in words", async () => {
    const databases = { default: { url: (await freshDatabase()).url } };
    const { get } = await serve({ controllers: [...OFFICE.controllers, Vaults] }, { databases });
    const { paths } = (await get('/openapi.json')).body;
    expect(paths['/invoices'].get.description).to.equal(
      [
        'A caller may read a row if one of these holds:\n',
        '- the caller has the role `ROLE_ADMIN`',
        '- the caller has one of the roles `auditor`, `inspector`',
        "- `owner` is the caller's id\n",
        'Other rows are left out.',
      ].join('\n'),
    );
    expect(paths['/invoices/{id}'].delete.description).to.match(
      /^A caller may remove a row if the caller has the role `ROLE_ADMIN`\. .*403/,
    );
    expect(paths['/invoices/{id}'].delete.responses).to.include.keys('403', '404');
    expect(paths['/lines'].post.description).to.include('the caller may update the Invoice that `invoiceId` refers to');
    expect(paths['/countries'].get.description).to.equal('Every caller may read rows.');
    expect(paths['/tips/{id}'].patch.description).to.equal('No rule lets a caller update a row.');
    expect(paths['/vaults/{id}'].get.description).to.include(
      "(a condition on a hidden field holds or (`min_level` is at most the caller's claim `level` and `min_level` is not `null`))",
    );
  });
});
