import { isDeepStrictEqual } from 'node:util';
import { expect } from 'chai';
import { diff } from 'corbel/openapi';
import { dice, randomPair } from './random-documents.js';
import { play } from './traffic.js';

describe('diff, held against traffic that Ajv judges', function () {
  this.timeout(120_000);
  const pairs = () =>
    Array.from({ length: 300 }, (_, seed) => {
      const [before, after] = randomPair(dice(seed));
      const changes = diff(before, after);
      return { seed, before, after, changes, isSafe: !changes.some(({ breaking }) => breaking) };
    }).filter(({ before, after }) => !isDeepStrictEqual(before, after));

  it('says safe only when each side takes what the other sends', () => {
    const safe = pairs().filter(({ isSafe }) => isSafe);
    const played = safe.map(({ seed, before, after }) => ({ seed, ...play(before, after, dice(seed)) }));
    expect(played.filter(({ faults }) => faults.length > 0)).to.eql([]);
    expect(safe.filter(({ changes }) => changes.length > 0).length, 'safe pairs with a change').to.be.above(40);
    expect(played.filter(({ judged }) => judged > 0).length, 'safe pairs with values judged').to.be.above(40);
  });

  it('would be caught out, in every direction, if it called the other pairs safe', () => {
    const unsafe = pairs().filter(({ isSafe }) => !isSafe);
    const faults = unsafe.flatMap(({ seed, before, after }) => play(before, after, dice(seed)).faults[0] ?? []);
    expect(faults.length, `of ${unsafe.length} breaking pairs`).to.be.above(Math.max(60, unsafe.length / 2));
    for (const kind of [/^application/, /^200 /, /^webhook app/, /^webhook 200 /, /^callback /, /callback callback /])
      expect(
        faults.filter((fault) => kind.test(fault)),
        String(kind),
      ).not.to.be.empty;
  });
});
