import { operationsIn } from '../pieces/operations.js';
import type { Tree } from '../pieces/piece.js';
import { mapAt } from '../pieces/tree.js';
import { writeOperation, type Written } from './methods.js';
import { nameOperations, Names, type NamedOperation } from './names.js';
import { rivalFinder } from './rival-paths.js';
import { MAKER_FILES, runtimeNames, runtimeText } from './runtime-text.js';
import { SchemaTypes } from './schema-types.js';
import { block, docComment, quoted } from './source-text.js';

/** By this line a later run knows that it may replace the file. */
export const CLIENT_MARK = '// Written by `corbel client`. Do not edit it: run the command again.';

/** fetch refuses to send these. */
const UNSENDABLE = ['TRACE', 'CONNECT', 'TRACK'];

type Operation = NamedOperation & Written;

function groupCode(group: string, operations: readonly Operation[]): string {
  const names = new Names([]);
  // The operations' own names come first, so that `exportAsCsv` stays with a handler of that name.
  const members = operations.map(({ member }) => names.claim(member));
  const methods = operations.flatMap(({ methods: variants }, index) =>
    variants.map(({ suffix, code }) => code(suffix ? names.claim(members[index] + suffix) : (members[index] ?? ''))),
  );
  return `${group}: ${block(methods)},`;
}

function factoryCode(operations: readonly Operation[], { title, description }: Tree): string {
  const groups = [...new Set(operations.map(({ group }) => group))].map((group) =>
    groupCode(
      group,
      operations.filter((operation) => operation.group === group),
    ),
  );
  const keys = [...new Set(operations.flatMap(({ apiKeys }) => apiKeys))].sort().map(quoted);
  return [
    docComment([`Makes a client of ${String(title)}.`, description]),
    `export function createClient(given: ApiOptions<${keys.join(' | ') || 'never'}>) `,
    block(['const options: ApiOptions = given;', `return ${block(groups)};`]),
    '\n\nexport type ApiClient = ReturnType<typeof createClient>;',
  ].join('');
}

/**
 * The client of a document, as one TypeScript module that imports nothing. It is undefined if there is nothing to call.
 * Neither the service's address nor its version is in it, so it is the same wherever it is written.
 */
export function clientFile(written: object, tokenScheme: string | undefined): string | undefined {
  // As JSON has it: no member is undefined, and no two schemas are one object.
  const document = JSON.parse(JSON.stringify(written)) as Tree;
  const typeNames = new Names([...runtimeNames(), 'ApiClient', 'AsyncIterable', 'ReturnType']);
  const types = new SchemaTypes(document, typeNames);
  const sendable = operationsIn(document).filter(({ method }) => !UNSENDABLE.includes(method));
  const context = { document, types, typeNames, tokenScheme, rivalsOf: rivalFinder(sendable) };
  const operations = nameOperations(sendable).map((named) => ({ ...named, ...writeOperation(named, context) }));
  if (operations.length === 0) return undefined;
  const requests = operations.flatMap(({ declaration }) => declaration ?? []);
  const makers = new Set(operations.flatMap(({ methods }) => methods.map(({ maker }) => maker)));
  const files = Object.entries(MAKER_FILES).flatMap(([maker, file]) => (makers.has(maker) ? file : []));
  const hasFilters = requests.some((code) => /Api(\w*Filter|Sort)\b/.test(code));
  const sections = [
    CLIENT_MARK,
    '// The models',
    ...types.declarations(),
    '// What each method takes',
    ...requests,
    '// The methods',
    factoryCode(operations, mapAt(document, 'info')),
    '// The rest is the same for every service.',
    runtimeText(hasFilters ? [...files, 'filters'] : files),
  ];
  return `${sections.join('\n\n')}\n`;
}
