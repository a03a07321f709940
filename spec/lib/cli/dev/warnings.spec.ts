import { expect } from 'chai';
import { devProject } from './project.js';

const USERS = `import { Controller, Field, Get } from 'corbel';
class User { @Field({ hidden: true }) password!: string; }
@Controller() export class Users {
  @Get('/') async one(sort?: string): Promise<User> { return new User(); }
  @Get('/any') any() { return new User(); }
}`;

describe('the warnings of corbel dev', function () {
  this.timeout(300_000);

  it('are those of corbel check, once each', async () => {
    const { dev, corbel } = await devProject({ 'src/controllers/users.ts': USERS });
    const running = dev();
    await running.prints(/users.ts:4: Users.one returns .*\n/);
    const warningsIn = (output: string) => output.match(/Users\.(one|any).*$/gm);
    const expected = warningsIn((await corbel('check')).output);
    expect(expected).to.have.length(3);
    expect(warningsIn(running.output)).to.eql(expected);
  });
});
