// The comparison of exports allows new members, which a program that fakes a class must nevertheless not have to write.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { root } from '../../support/paths.js';
import { skipWithoutHistory } from '../history.js';
import { releasedBuild } from '../released-build.js';
import { RELEASES } from '../releases.js';
import { entryPoints, importPathOf, programOf } from './declarations.js';

/** The compiler's errors in a fixture, with the package in `folder` as its Corbel. */
function errorsIn(fixture: string, folder: string) {
  const entries = entryPoints(folder);
  const file = join(root, 'fixture.mts');
  const text = readFileSync(join(root, fixture), 'utf8').replace(/'(corbel[^']*)'/g, (_, name) =>
    importPathOf(entries.get(name)),
  );
  const program = programOf([file], { [file]: text }, folder);
  return program
    .getSemanticDiagnostics(program.getSourceFile(file))
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, ' '));
}

describe('the types of callers', function () {
  this.timeout(300_000);

  it('fit a program of the first release, and its fakes', async function () {
    skipWithoutHistory(this, RELEASES[0]);
    for (const folder of [await releasedBuild(RELEASES[0]), root])
      expect(errorsIn('spec/releases/fixtures/caller-uses.ts', folder), folder).to.eql([]);
  });

  it('fit a program with text tenants', () => {
    expect(errorsIn('spec/lib/security/fixtures/text-callers.ts', root)).to.eql([]);
  });
});
