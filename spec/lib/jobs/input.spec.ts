import { expect } from 'chai';
import { Field, Job, Jobs, Logger, Schema, ServerApi, t, TenantRow } from 'corbel';
import { TestContext } from 'corbel/testing';
import { z } from 'zod';
import { afterTest } from '../../support/lifetime.js';
import { capturedLog, LOGGING } from '../../support/logged.js';
import { rejection } from '../../support/serve.js';

@Schema('public', { table: 'members' })
class Member extends TenantRow {
  @Field(t.string) email!: string;
  @Field(t.string, { hidden: true }) hash!: string;
}

class Invitation {
  @Field(t.string) to!: string;
  @Field(t.string, { hidden: true, maxLength: 10 }) code!: string;
}

let ran: any[];
let log: Logger;

function job(name: string, input: any) {
  @Job({ name, input, retries: 0 })
  class Probe {
    constructor(logger: Logger) {
      log = logger;
    }
    run(value: any) {
      ran.push(value);
    }
  }
  return Probe;
}

const JOBS = {
  row: job('row', Member),
  draft: job('draft', t.insertRow(Member)),
  invite: job('invite', t.array(Invitation)),
  plain: job('plain', t.object({ id: t.int32, note: t.optional(t.string), n: t.with(t.int32, { default: 3 }) })),
  zod: job('zod', z.object({ to: z.email(), times: z.number().default(1) })),
  loose: job('loose', t.object({ any: t.json, map: t.map(t.int32), none: t.nullable(t.string) })),
};

@ServerApi({ jobs: Object.values(JOBS), schemas: [Member] })
class Api {}

describe("a job's input", () => {
  let ctx: TestContext;
  let jobs: Jobs;
  let lines: any[];
  before(async () => {
    lines = capturedLog();
    ctx = await TestContext.start(Api, { settings: LOGGING });
    afterTest(() => ctx.close());
    jobs = ctx.service(Jobs);
  });
  async function passed(name: keyof typeof JOBS, value: unknown) {
    ran = [];
    await jobs.add(JOBS[name], value);
    await ctx.runJobs();
    return ran[0];
  }

  it('may be a stored row', async () => {
    const row = await ctx.as({ id: 'u', tenant: 1 }).repository(Member).insert({ email: 'a', hash: 'b' });
    expect(await passed('row', row))
      .to.be.instanceOf(Member)
      .and.eql(row);
  });

  it('gets its defaults, and loses what its type does not declare', async () => {
    expect(await passed('plain', { id: 1, other: 2 })).to.eql({ id: 1, n: 3 });
    expect(await passed('zod', { to: 'a@example.com', other: 2 })).to.eql({ to: 'a@example.com', times: 1 });
    expect(await passed('draft', { email: 'a', hash: 'b' })).to.include({ email: 'a', hash: 'b' });
    const loose = { any: { a: [1, null] }, map: { a: 1 }, none: null };
    expect(await passed('loose', loose)).to.eql(loose);
  });

  it('keeps its hidden fields out of the log, and its values out of a refusal', async () => {
    const [invitation] = await passed('invite', [{ to: 'ann', code: 'hunter2' }]);
    expect(invitation.code).to.equal('hunter2');
    log.warn({ invitation, copy: { ...invitation }, clone: structuredClone(invitation) }, 'inviting');
    expect(lines.at(-1)).to.deep.include({ invitation: { to: 'ann' }, copy: { to: 'ann' }, clone: { to: 'ann' } });
    for (const [name, value] of [
      ['invite', [{ to: 'ann', code: 'hunter2, and too long' }]],
      ['invite', [{ to: 'ann', code: ['hunter2'] }]],
      ['plain', { id: 'hunter2' }],
      ['zod', { to: 'hunter2' }],
    ] as const) {
      const { message, errors, cause } = await rejection(passed(name, value));
      expect(JSON.stringify([message, errors, cause.message]))
        .to.include('does not fit')
        .and.not.include('hunter2');
    }
  });
});
