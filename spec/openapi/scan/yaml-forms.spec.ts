import { expect } from 'chai';
import { expectValidDocument } from '../../support/redocly.js';
import { doc, documentOf, operationWith, outcomeOf, schemasOf } from './sources.js';

describe('a line that starts with #', () => {
  it('is ignored before raw YAML', () => {
    const operation = operationWith('# note', '# more', 'x-cost: 2', '@tag A', '  # why', '', '  x-size: 1');
    expect(operation).to.include({ 'x-cost': 2, 'x-size': 1 }).and.not.have.any.keys('summary', 'description');
    const { A } = schemasOf(`${doc('@openapi', '# note', 'minLength: 1')}type A = string;`);
    expect(A).to.eql({ type: 'string', minLength: 1 });
  });

  it('is a heading before prose', () => {
    expect(operationWith('Adds.', '', '# Notes', 'Slow.', 'x-cost: 2').description).to.equal('# Notes\nSlow.');
  });
});

describe('a form of Swagger 2', () => {
  it('is converted for a parameter and a header', async () => {
    const document = documentOf(
      doc(
        '@route GET /a/{id}',
        'parameters:',
        '  - { name: id, in: path, type: integer }',
        '  - { name: n, in: query, type: number, minimum: 0, exclusiveMinimum: true, default: 1 }',
        '  - { name: ids, in: query, type: array, items: { type: integer }, collectionFormat: pipes }',
        "  - $ref: '#/components/parameters/On'",
        'responses:',
        '  200: { description: Fine, headers: { X-Left: { type: integer } } }',
      ) + doc('@openapi', 'components:', '  parameters:', '    On: { name: on, in: header, type: boolean }'),
    );
    const { parameters, responses } = document.paths['/a/{id}'].get;
    const integer = { type: 'integer' };
    expect(parameters.slice(0, 3)).to.eql([
      { name: 'id', in: 'path', required: true, schema: integer },
      { name: 'n', in: 'query', schema: { type: 'number', exclusiveMinimum: 0, default: 1 } },
      { name: 'ids', in: 'query', style: 'pipeDelimited', explode: false, schema: { type: 'array', items: integer } },
    ]);
    expect(document.components.parameters.On.schema).to.eql({ type: 'boolean' });
    expect(responses[200].headers).to.eql({ 'X-Left': { schema: integer } });
    await expectValidDocument(document);
  });

  it('is a warning with its line for a body and a response', () => {
    const { warnings } = outcomeOf(
      doc(
        '@route POST /a',
        'parameters:',
        '  - { name: a, in: formData, type: file }',
        'responses:',
        '  200:',
        '    schema: {}',
      ),
    );
    expect(warnings.map((text) => text.slice(0, 24))).to.eql(['api.ts:4: OpenAPI 3 has ', 'api.ts:7: In OpenAPI 3 t']);
  });
});
