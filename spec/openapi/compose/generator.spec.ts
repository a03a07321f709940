import { existsSync, readFileSync } from 'node:fs';
import { expect } from 'chai';
import { BootError } from 'corbel';
import { Generator } from 'corbel/openapi';
import { projectFolder } from '../../support/project-folder.js';
import { enterFolder } from '../../support/surroundings.js';

const rootOf = (title: string) => `openapi: 3.1.0\ninfo: { title: ${title}, version: "1" }\n`;

describe('a Generator in a project with options in package.json', () => {
  const enter = (more = {}) =>
    enterFolder({
      'package.json': JSON.stringify({ corbel: { openapi: { include: 'a.yaml', output: 'out.json', ...more } } }),
      'a.yaml': rootOf('A'),
      'b.yaml': rootOf('B'),
    });

  it('reads them', () => {
    enter();
    new Generator().generate();
    expect(JSON.parse(readFileSync('out.json', 'utf8')).info.title).to.equal('A');
  });

  it('writes only the outputs that it is given, and ignores the options if it is given sources', () => {
    enter();
    expect(new Generator().output('own.json').generate().info.title).to.equal('A');
    expect(new Generator().include('b.yaml').generate().info.title).to.equal('B');
    expect(['own.json', 'out.json'].map(existsSync)).to.deep.equal([true, false]);
  });

  for (const [more, message] of [
    [{ entry: 'dist/api.js' }, 'Generator runs no code'],
    [{ inptu: 'src' }, 'no option "inptu"'],
    [{ input: 5 }, 'must be a path'],
  ] as const) {
    it(`refuses ${JSON.stringify(more)}`, () => {
      enter(more);
      expect(() => new Generator().generate()).to.throw(BootError, message);
      expect(existsSync('out.json')).to.equal(false);
    });
  }
});

describe('a {{NAME}} that nothing fills in', () => {
  it('is a warning with its line, at a boot and in an export, unless it is data or in backticks', async () => {
    const project = projectFolder({
      'a.yaml': `paths:
  /a:
    get:
      summary: Version {{PACKAGE_VERSION}} fills in \`{{quoted}}\`
      description: Built from {{COMMIT}}
      parameters: [{ name: template, in: query, example: 'Dear {{customer}}' }]`,
      'api.js': `import { ServerApi } from 'corbel';
        export class Api {}
        ServerApi({ openapi: { include: 'a.yaml', title: '{{TITLE}}' } })(Api);`,
    });
    for (const command of ['check api.js', 'openapi api.js -o out.json']) {
      const { code, output } = await project.corbel(command);
      expect(code, output).to.equal(0);
      expect(output.match(/\S+ has \{\{\w+\}\}/g)).to.have.members([
        'a.yaml:5 has {{COMMIT}}',
        'document has {{TITLE}}',
      ]);
    }
  });
});
