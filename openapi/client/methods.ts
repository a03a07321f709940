import { KEY_HEADER } from '../../registry/description/idempotency.js';
import { casings } from '../../registry/syntax/casings.js';
import { EVENTS_TYPE } from '../../registry/syntax/media-types.js';
import { isMutating } from '../../registry/syntax/methods.js';
import type { Tree } from '../pieces/piece.js';
import { listAt } from '../pieces/tree.js';
import { credentialsOf } from './credentials.js';
import { typeName, type NamedOperation, type Names } from './names.js';
import { inputsOf, isHeader, requestDeclaration, untypedFields, type Inputs } from './request-type.js';
import { outputsOf, type Variant } from './response-types.js';
import type { ApiEventOperation } from './runtime/events.js';
import type { SchemaTypes } from './schema-types.js';
import { block, docComment, listed, literalOf, quoted } from './source-text.js';

const NO_REQUEST = 'Record<string, never>';

export interface Context {
  document: Tree;
  types: SchemaTypes;
  typeNames: Names;
  tokenScheme: string | undefined;
  rivalsOf: (operation: NamedOperation) => string[];
}

/** The code of one operation. */
export interface Written {
  declaration: string | undefined;
  /** One for each media type that it offers. */
  methods: { suffix: string; maker: string; code: (name: string) => string }[];
  apiKeys: string[];
}

function isPaged({ parameters }: Inputs, { successes }: Variant, types: SchemaTypes): boolean {
  const [{ schema } = { schema: undefined }, another] = successes;
  const members = types.propertiesOf(schema);
  const alternatives = types.alternativesOf(schema);
  return (
    another === undefined &&
    parameters.some((parameter) => parameter.in === 'query' && parameter.name === 'cursor') &&
    alternatives.every(({ oneOf, anyOf, type = 'object' }) => !oneOf && !anyOf && type === 'object') &&
    alternatives.some((one) => listAt(one, 'required').includes('items')) &&
    types.kindsOf(members.get('items')).join() === 'array' &&
    /^string( \| null)?$/.test(types.of(members.get('next')))
  );
}

function descriptorOf(operation: ApiEventOperation): string {
  const isSaid = (value: unknown): boolean => Boolean(value) && !(Array.isArray(value) && value.length === 0);
  const formats = Object.entries(operation.returns).map(([status, format]) => `${status}: ${quoted(format)}`);
  const members = Object.entries(operation)
    .filter(([, value]) => isSaid(value))
    .map(([key, value]) => `${key}: ${key === 'returns' ? `{ ${formats.join(', ')} }` : literalOf(value)},`);
  return block(members);
}

/** Such as `AsNdjson`. */
const suffixOf = (mime: string = ''): string =>
  `As${mime === EVENTS_TYPE ? 'Events' : casings.PascalCase(mime.replace(/^.*\/(x-)?/, '')).replace(/\W/g, '')}`;

export function writeOperation(named: NamedOperation, context: Context): Written {
  const { document, types, typeNames, tokenScheme, rivalsOf } = context;
  const { method, path, operation } = named;
  const inputs = inputsOf(named, document, types);
  const { parameters, media } = inputs;
  const { variants, errorType, errors, plainErrors, replays } = outputsOf(named, document, types);
  const isKeyed = replays && parameters.some((parameter) => isHeader(parameter, KEY_HEADER));
  const takesInput = parameters.length + media.length > 0;
  const request = takesInput ? typeNames.claim(`${typeName(`${named.group} ${named.member}`)}Request`) : NO_REQUEST;
  const credentials = credentialsOf(operation, document, tokenScheme);
  const isJoined = ({ in: place, explode, style = 'form' }: Tree): boolean =>
    place === 'query' && explode === false && style === 'form';

  const methods = variants.map((variant, index) => {
    const { accept, successes } = variant;
    const isStream = accept === EVENTS_TYPE;
    const maker = isStream ? 'eventMethod' : isPaged(inputs, variant, types) ? 'pagedMethod' : 'method';
    const read = isStream ? successes.filter(({ format }) => format !== 'none').slice(0, 1) : successes;
    const result = read.map(({ status, type }) => (isStream ? type : `ApiResponse<${status}, ${type}>`)).join(' | ');
    const descriptor = descriptorOf({
      method,
      path,
      rivals: rivalsOf(named),
      ...credentials,
      isKeyed,
      resumes: isStream && !isMutating(method) && parameters.some((one) => isHeader(one, 'Last-Event-ID')),
      commas: parameters.filter(isJoined).map(({ name }) => name),
      untyped: untypedFields(inputs, types),
      sends: media[0]?.[0],
      accept,
      returns: Object.fromEntries(read.map(({ status, format }) => [status, format])),
      errors,
      plainErrors,
    });
    const route = `\`${method} ${path}\`${variants.length > 1 ? `, as \`${accept}\`` : ''}`;
    const comment = docComment([operation.summary, operation.description, route], operation);
    const call = `${maker}${listed('<', [request, result, errorType], '>', 70)}(options, ${descriptor})`;
    return {
      suffix: index === 0 ? '' : suffixOf(accept),
      maker,
      code: (name: string) => `${comment}${name}: ${call},`,
    };
  });
  return {
    declaration: takesInput ? requestDeclaration(request, inputs, isKeyed, types) : undefined,
    methods,
    apiKeys: credentials.apiKeys ?? [],
  };
}
