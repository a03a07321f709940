import { expect } from 'chai';
import { compiled, disagreements, verdicts } from './compiler-verdicts.js';
import { documentOf } from './sources.js';

describe('the schema of a generated type', function () {
  this.timeout(120_000);

  it('accepts just the values that the compiler accepts, unless the type is refused with its line', () => {
    const { right, wrong, accepted, values } = verdicts(1, 150);
    expect(wrong, wrong.slice(0, 3).join('\n\n')).to.eql([]);
    expect(right).to.be.above(140);
    expect(accepted / values).to.be.within(0.3, 0.8);
  });

  it('is caught out if it is too loose or too strict', () => {
    const { cases, head, others } = compiled(2, 40);
    const plain = cases.filter(({ local }) => !/Extract|Exclude|&/.test(local));
    const text = JSON.stringify(documentOf({ ...others, 'api.ts': head + plain.map(({ local }) => local).join('\n') }));
    const faults = (changed: string) => plain.flatMap((each) => disagreements(JSON.parse(changed), each)).join();
    expect(faults(text)).to.equal('');
    expect(faults(text.replaceAll('"required"', '"x-required"'))).to.include('tsc refuses');
    expect(
      faults(
        text
          .replaceAll('"properties"', '"additionalProperties":false,"properties"')
          .replaceAll('"number"', '"integer"'),
      ),
    ).to.include('tsc accepts');
  });
});
