import { writeFileSync } from 'node:fs';
import { expect } from 'chai';
import { BootError } from 'corbel';
import { Generator } from 'corbel/openapi';
import fc from 'fast-check';
import { enterFolder } from '../../support/surroundings.js';
import { doc, mistakesOf, ROOT, TYPES } from './sources.js';

describe('a mistake in a comment', () => {
  const route = (...lines: string[]) => doc('Mentions id, Usr, nope, Gone and Denied.', '@route GET /a', ...lines);
  for (const [source, line, message] of [
    [doc('Finds by id.', '@route GET /a/{id}'), 3, '"id" of /a/{id} is not declared'],
    [route('@path-param id: int32'), 4, '"id" is declared, but is not in /a'],
    [route('@tag a', '@return 200: $Page<Usr>'), 5, 'The type Usr is unknown. Did you mean "User"?'],
    [route('@body $Page'), 4, 'Page takes 1 type argument'],
    [route('@body $Secret') + 'interface Secret {}', 4, 'The type Secret is unknown'],
    [route('@security nope'), 4, 'scheme nope is unknown'],
    [route('@tag a', '@insert Gone'), 5, 'no fragment Gone'],
    [route('@extend Denied'), 4, '"role" of the fragment Denied is missing'],
    [route('requestBody:', "  $ref: '#/components/requestBodies/A'"), 5, 'points at nothing'],
    [route('@tag a', 'responses:', '  200:', '    description: a: b'), 7, 'The YAML is broken'],
    [route('security: bearer'), 4, 'security must be a list'],
    [route('@return 20: $User'), 4, 'it must start with a status'],
    [route('@body $Page<'), 4, 'it is not a type'],
    [route('@querry-param a: string'), 4, 'Did you mean "query-param"?'],
    [route('@queryParam a: string'), 4, 'Did you mean "query-param"?'],
    [route() + doc('@route GET /a'), 6, 'duplicate operation: api.ts:3'],
    [doc('@route GET /a/{x: int32}') + doc('@route PUT /a/{y: int32}'), 4, 'allows one spelling'],
    ['\ninterface B<K> { k: K }\n/** @openapi */ interface A extends B {}', 2, 'B needs an argument for K'],
    [doc('', '@route FETCH /a'), 3, 'FETCH is not an HTTP method'],
    [doc('@openapi', '/a:', '  get:', '    summary: a', '    summary: b'), 6, 'The YAML is broken'],
    [doc('@openapi', 'openapi: 3.1.0', "info: { title: B, version: '1' }"), 3, 'two roots'],
    ['\n/** @openapi */ const a = 1;', 2, 'is not on a type'],
    [
      '/** @openapi */ interface A {\n/** A Secret. */\na: Secret }\ninterface Secret {}',
      3,
      'The type Secret is unknown',
    ],
    ['/** @openapi */ interface A {\n\na: User extends object ? 1 : 2 }', 3, 'has no JSON Schema'],
    ['/** @openapi */ interface A {\n/** @openapi minLenght: 1 */ a: string }', 2, 'Did you mean "minLength"?'],
    ['/** @openapi */ interface A {\n/** @minimum one */ a: number }', 2, 'minimum must be a number'],
    [`${doc('@openapi', '@rename-all snakecase')}interface A {}`, 3, 'Did you mean "snake_case"?'],
    ['/** A. */\n\nconst = ;', 3, 'cannot be parsed'],
  ] as const) {
    it(`is reported on line ${line} as: ${message}`, () => {
      const mistakes = mistakesOf(source + TYPES);
      expect(mistakes, mistakes.join('\n')).to.have.length(1);
      expect(mistakes[0])
        .to.match(new RegExp(`api\\.ts:${line}\\b`))
        .and.include(message);
    });
  }

  it('is to use a private type that has the name of a public one', () => {
    expect(mistakesOf({ 'a.ts': TYPES, 'b.ts': 'interface User {}\n/** @openapi */ type B = User[];' })[0]).to.match(
      /^b\.ts:2 .*its User is not marked/,
    );
  });

  it('never ends in anything but a document or a BootError', () => {
    enterFolder({ 'root.yaml': ROOT });
    const starts = [
      ...'route,route GET /b,tag,path-param,query-param a:,body,return,return 200:,security,insert,extend,openapi'
        .split(',')
        .map((tag) => `@${tag}`),
      ...['@openapi-type', '@openapi-fragment', '@rename', '@rename-all', '@example', '@param', '@enum', '', ' ', '-'],
      ...'parameters responses tags security components schemas properties type $ref /c get x-type'
        .split(' ')
        .flatMap((key) => [`${key}:`, `  ${key}:`]),
    ];
    const word = fc.constantFrom(
      ...'$User,Page<,>,[,],[],{,},(,),",\',|,:, , ,null,1,a,A,int32,required,example=,Paging,Denied,__proto__,constructor,&a,\\,{{a}},```'.split(
        ',',
      ),
    );
    const line = fc
      .tuple(fc.constantFrom(...starts), fc.array(word, { maxLength: 4 }))
      .map(([start, words]) => `${start} ${words.join('')}`);
    const holder = fc.constantFrom(
      (lines) => doc('@route GET /a', ...lines),
      (lines) => doc('@openapi', ...lines),
      (lines) => `${doc('@openapi', ...lines)}interface A { a: string }`,
      (lines) => `/** @openapi */ class A { ${doc(...lines)} a: string; ${doc(...lines)} @Get() b() {} }`,
    );
    const property = fc.property(holder, fc.array(line, { maxLength: 4 }), (hold, lines) => {
      writeFileSync('api.ts', hold(lines) + TYPES);
      try {
        expect(new Generator().input('api.ts').include('root.yaml').generate().openapi).to.equal('3.1.0');
      } catch (error) {
        if (!(error instanceof BootError)) throw error;
      }
    });
    fc.assert(property, { seed: 6, numRuns: 300 });
  });

  it('includes a tag of more than 10,000 characters', () => {
    expect(mistakesOf(doc('@route GET /a', `@body ${'"\\'.repeat(6000)}`))[0]).to.include(
      'longer than 10000 characters',
    );
  });
});
