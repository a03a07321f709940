import { join } from 'node:path';
import { expect } from 'chai';
import { Linter } from 'eslint';
import tseslint from 'typescript-eslint';
import { root } from '../support/paths.js';

let floorPlanRule;

function complaints(file: string, code: string) {
  const config = {
    files: ['**/*.ts'],
    languageOptions: { parser: tseslint.parser },
    plugins: { corbel: { rules: { floors: floorPlanRule } } },
    rules: { 'corbel/floors': 'error' },
  } as Linter.Config;
  return new Linter({ cwd: root }).verify(code, config, join(root, file)).map(({ message }) => message);
}

describe('the rule for the floor plan', () => {
  before(async () => ({ floorPlanRule } = await import(join(root, 'scripts/eslint/floor-plan-rule.js'))));

  const refused = [
    ['lib/core/scope.ts', `import type { A } from '../data/databases.js';`, 'lib/core cannot import lib/data'],
    ['lib/data/sql/a.ts', `await import('../../http/router.js');`, 'lib/data cannot import lib/http'],
    ['lib/http/a.ts', `type A = import('../data/databases.js').A;`, 'lib/http cannot import lib/data'],
    ['lib/data/connection/a.ts', `export * from '../schema/migrator.js';`, 'cannot import lib/data/schema'],
    ['lib/http/input/a.ts', `import '../router.js';`, 'lib/http/input cannot import lib/http/router.ts'],
    ['registry/resolve/a.ts', `import '../../files/text-file.js';`, 'registry cannot import files'],
    ['lib/unheard-of/a.ts', `import '../core/scope.js';`, 'lib/unheard-of has no floor'],
    ['lib/core/unit-of-work.ts', `import type { A } from './transactional.js';`, 'makes a circle'],
  ];
  for (const [file, code, message] of refused)
    it(`refuses, in ${file}, ${code}`, () => expect(complaints(file, code).join()).to.include(message));

  it('allows a lower floor, a sub-folder and a neighbour', () => {
    const code = `import '../core/scope.js'; import './input/arguments.js'; import './router.js';`;
    expect(complaints('lib/http/a.ts', code)).to.deep.equal([]);
  });
});
