import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { stringify } from 'yaml';
import { diff } from 'corbel/openapi';
import { object, ref, sending } from '../../openapi/diff/diff-documents.js';
import { root, scratchFolder } from '../../support/paths.js';
import { run } from '../../support/processes.js';

const SMALL = sending(object({ id: {} }));
const LARGE = sending(object({ id: {}, größe: {} }));

function corbelDiff(before: string | Buffer, after: string | undefined, ...options: string[]) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'old.yaml'), before);
  if (after !== undefined) writeFileSync(join(cwd, 'new.json'), after);
  return run(process.execPath, [join(root, 'dist/lib/cli/main.js'), 'diff', 'old.yaml', 'new.json', ...options], {
    cwd,
  });
}

describe('corbel diff', function () {
  this.timeout(60_000);

  it('exits with 1 on a breaking change', async () => {
    expect(await corbelDiff(stringify(LARGE), JSON.stringify(SMALL))).to.include({
      code: 1,
      stdout: 'POST /a\n  BREAKING  response 200, field größe: removed\n\n1 change(s), 1 breaking.\n',
    });
  });

  it('exits with 0 on a safe change, and prints JSON when asked', async () => {
    const { code, stdout } = await corbelDiff(stringify(SMALL), JSON.stringify(LARGE), '--json');
    expect([code, JSON.parse(stdout)]).to.eql([
      0,
      [{ breaking: false, where: 'POST /a', message: 'response 200, field größe: added, optional' }],
    ]);
  });

  it('prints a change once, however many operations reach it and by whatever path', async () => {
    const api = (fields: object, removed: object) => {
      const uses = [ref('Money'), object({ total: ref('Money') }), { type: 'array', items: ref('Money') }];
      const paths = Array.from({ length: 2000 }, (_, i) => [`/${1000 + i}`, sending(uses[i % 3]).paths['/a']]);
      const document = sending({}, { Money: object(fields) });
      return JSON.stringify({ ...document, paths: { ...Object.fromEntries(paths), ...removed } });
    };
    const [before, after] = [api({ cents: {} }, { '/a': { get: {}, put: {} } }), api({}, {})];
    const { code, stdout } = await corbelDiff(before, after);
    expect([code, ...stdout.split('\n')]).to.eql([
      1,
      'POST /1000',
      '  BREAKING  response 200, field cents: removed',
      '            in 2000 operations: this one, POST /1001, POST /1002, POST /1003 and 1996 more',
      'GET /a',
      '  BREAKING  operation: removed',
      'PUT /a',
      '  BREAKING  operation: removed',
      '',
      '3 change(s), 3 breaking.',
      '',
    ]);
    expect(diff(JSON.parse(before), JSON.parse(after))).to.have.length(2002);
  });

  it('reads a file as PowerShell redirects it, and JSON with tabs', async () => {
    const utf16 = Buffer.from(`\ufeff${stringify(LARGE).replaceAll('\n', '\r\n')}`, 'utf16le');
    expect(await corbelDiff(utf16, JSON.stringify(LARGE, null, '\t'))).to.include({ code: 0, stdout: 'No changes.\n' });
  });

  const UNREADABLE: [string, string | undefined, string][] = [
    ['a missing file', undefined, 'Cannot read new.json: ENOENT'],
    ['broken syntax', '{\n"a": 1,\n"a": 2}', 'Cannot read new.json:3: duplicate key'],
    ['an empty file', '', 'The new document is not an OpenAPI 3 document'],
    ['a dangling reference', JSON.stringify(sending(ref('Gone'))), 'points at nothing: "#/components/schemas/Gone"'],
  ];
  for (const [title, text, message] of UNREADABLE)
    it(`exits with 2 on ${title}`, async () => {
      const { code, stdout, output } = await corbelDiff(stringify(SMALL), text, '--json');
      expect([code, stdout]).to.eql([2, '']);
      expect(output).to.include(message);
    });
});
