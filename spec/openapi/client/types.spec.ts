import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../../support/paths.js';
import { expectToCompile, generated } from './generated.js';

describe('the types of a generated client', function () {
  this.timeout(180_000);

  for (const platform of ['browser', 'node'] as const)
    it(`take right calls and refuse wrong ones, under the strictest options for ${platform}`, async () => {
      const files = { 'uses.ts': readFileSync(join(root, 'spec/openapi/client/fixtures/uses.ts'), 'utf8') };
      for (const app of ['office', 'shop', 'realworld'] as const) files[`${app}.ts`] = (await generated(app)).source;
      await expectToCompile(files, platform);
    });
});
