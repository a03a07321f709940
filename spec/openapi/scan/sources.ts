import { expect } from 'chai';
import { BootError } from 'corbel';
import { Generator } from 'corbel/openapi';
import { enterFolder } from '../../support/surroundings.js';

export const ROOT = `openapi: 3.1.0
info: { title: Test, version: '1' }
servers: [{ url: / }]
components:
  securitySchemes:
    bearer: { type: http, scheme: bearer }
    oidc: { type: openIdConnect, openIdConnectUrl: 'https://issuer.test/openid' }
`;

export const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
export const json = (schema: object) => ({ 'application/json': { schema } });

/** A doc comment whose first line of text is line 2 of the file that starts with it. */
export const doc = (...lines: string[]) =>
  `/**\n${lines.flatMap((text) => text.split('\n').map((line) => ` * ${line}\n`)).join('')} */\n`;

export const TYPES = `
/** @openapi */ interface User { name: string }
/** @openapi */ interface Page<T> { items: T[] }
${doc('@openapi-fragment Paging(size=20)', '- { name: limit, in: query, schema: { type: integer, default: {{size}} } }')}
${doc('@openapi-fragment Denied(role)', 'responses:', "  '403':", '    description: Needs {{role}}')}`;

/** The document of some files, or of the text of api.ts. */
export function documentOf(files: string | Record<string, string>): any {
  enterFolder({ 'root.yaml': ROOT, ...(typeof files === 'string' ? { 'api.ts': files } : files) });
  return new Generator().input('.').include('root.yaml').generate();
}

export const schemasOf = (files: string | Record<string, string>) => documentOf(files).components.schemas;

/** The operation of a virtual route with these lines. */
export const operationWith = (...lines: string[]) =>
  documentOf(doc('@route POST /a', ...lines) + TYPES).paths['/a'].post;

/** The document with the warnings that were printed, or else the mistakes. */
export function outcomeOf(files: string | Record<string, string>) {
  const [print, warnings] = [console.error, [] as string[]];
  console.error = (line: string) => warnings.push(line.replace(/^warning: /, ''));
  try {
    return { document: documentOf(files), warnings, mistakes: [] as string[] };
  } catch (error) {
    if (!(error instanceof BootError)) throw error;
    return { warnings, mistakes: error.mistakes.map(({ where, message, fix }) => `${where} ${message} ${fix}`) };
  } finally {
    console.error = print;
  }
}

export function mistakesOf(files: string | Record<string, string>) {
  const { document, mistakes } = outcomeOf(files);
  return document ? expect.fail('Expected a BootError.') : mistakes;
}
