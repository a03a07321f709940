import { parse as parseCookies } from 'cookie';
import type {
  Binding,
  BodyBinding,
  QueryModelBinding,
  RouteDescription,
  TextBinding,
} from '../../../registry/description/description.js';
import { UsageError } from '../../../registry/errors/usage-error.js';
import { isPlainObject } from '../../../registry/json/plain-object.js';
import type { FieldError } from '../../../registry/records/options.js';
import type { ContextSource } from '../../../registry/records/records.js';
import { invalidInput } from '../../core/http-error.js';
import type { Limits } from '../../settings/settings.js';
import { Invalid, type Codecs } from '../../values/codecs.js';
import { textConverter } from '../../values/from-text.js';
import { fieldErrors } from '../../values/issue.js';
import { textSchemaOf } from '../../values/text-schema.js';
import type { Exchange, Step } from '../exchange/exchange.js';
import { pathKey } from '../exchange/path-key.js';
import { Blank } from './fields/controls.js';
import { FieldType } from './fields/field-type.js';
import { asSent, refuse, Unreadable, valuesOf } from './fields/keys.js';
import type { SortedFields } from './fields/owners.js';
import { formReader, readValue } from './fields/read-fields.js';
import { MergePatch, sendsMergePatch } from './merge-patch.js';
import { NO_QUERY, querySorter } from './query.js';
import { checkStructure } from './text-body.js';

type Texts = Readonly<Record<string, string | string[] | undefined>>;

/** Gives one argument, `Invalid`, or a promise of either. It may throw `Unreadable`. */
type Binder = (exchange: Exchange, query: SortedFields) => unknown;

export interface ArgumentTools {
  readonly codecs: Codecs;
  readonly limits: Limits;
}

const MISSING = new Invalid([{ path: [], message: 'is required' }]);

/** Some clients put a cookie's value in quotes, which Express's own parser takes off too. */
const cookiesOf = ({ request }: Exchange): Texts =>
  parseCookies((request.headers.cookie ?? '').replace(/(^|;)([^=;]*=)"([^";]*)"(?=\s*(?:;|$))/g, '$1$2$3'));

function queryFinder({ name, shape, optional, validate }: TextBinding): Binder {
  const type = FieldType.of(textSchemaOf(shape));
  return (_, { owned }) => {
    const fields = owned.get(name);
    if (!fields) return undefined;
    if (!validate && fields.every(({ key }) => key === '')) return valuesOf(fields);
    const wire = readValue(validate || type.isScalar ? type : FieldType.UNDECLARED, fields);
    return wire instanceof Blank ? (optional ? undefined : wire.ifRequired) : wire;
  };
}

function textFinder(binding: TextBinding, route: RouteDescription): Binder {
  const { source, name } = binding;
  if (source === 'query') return queryFinder(binding);
  if (source === 'cookie') return (exchange) => cookiesOf(exchange)[name];
  const key = source === 'path' ? (pathKey(route.path, name) ?? '') : name.toLowerCase();
  return source === 'path'
    ? ({ pathValues }) => pathValues?.[key]
    : ({ request: { headers } }) => (Object.hasOwn(headers, key) ? headers[key] : undefined);
}

function fallbackOf({ shape, fallback: wire }: TextBinding | BodyBinding, codecs: Codecs): (() => unknown) | undefined {
  return wire === undefined ? undefined : codecs.decoders.fallback({ shape, fallback: { wire } });
}

function textBinder(binding: TextBinding, route: RouteDescription, { codecs, limits }: ArgumentTools): Binder {
  const { shape, source, optional, validate } = binding;
  const find = textFinder(binding, route);
  const convert = validate && source !== 'query' ? textConverter(textSchemaOf(shape), true, refuse) : undefined;
  const read = validate ? codecs.reader(shape) : undefined;
  const fallback = fallbackOf(binding, codecs);
  return (exchange, query) => {
    const found = find(exchange, query);
    if (found === undefined) return validate ? (optional ? fallback?.() : MISSING) : undefined;
    const wire = convert ? convert(found) : found;
    if (typeof wire === 'object') checkStructure(wire, limits.bodyDepth);
    return read ? read(wire) : wire;
  };
}

function queryModelBinder({ shape, optional, validate }: QueryModelBinding, { codecs, limits }: ArgumentTools): Binder {
  const convert = validate ? formReader(FieldType.of(textSchemaOf(shape))) : asSent;
  const read = codecs.reader(shape);
  return (_, { others }) => {
    const found = convert(others);
    if (optional && (others.length === 0 || found instanceof Blank)) return undefined;
    const wire = found instanceof Blank ? found.ifRequired : found;
    checkStructure(wire, limits.bodyDepth);
    return validate ? read(wire) : wire;
  };
}

function bodyBinder(binding: BodyBinding, route: RouteDescription, { codecs }: ArgumentTools): Binder {
  const { shape, optional, validate, media } = binding;
  const fallback = fallbackOf(binding, codecs);
  const read = validate && media[0]?.format !== 'bytes' ? codecs.reader(shape) : undefined;
  const merges = route.crud?.operation === 'update';
  return ({ body, request }) => {
    if (body === undefined) return optional || !validate ? fallback?.() : MISSING;
    if (merges && isPlainObject(body) && sendsMergePatch(request)) return new MergePatch(body);
    return read ? read(body) : body;
  };
}

const contextBinders: Readonly<Record<ContextSource, Binder>> = {
  app: ({ host }) => host.context,
  // The handler of a @Crud route puts it in.
  operation: () => undefined,
  session: ({ session }) => session,
  request: ({ request }) => request,
  response: ({ response }) => response,
  cookies: (exchange) => ({ ...cookiesOf(exchange) }),
  extensions: ({ extensions }) => extensions,
  user: ({ principal }) => principal,
};

function binderOf(binding: Binding, route: RouteDescription, tools: ArgumentTools): Binder {
  switch (binding.kind) {
    case 'text':
      return textBinder(binding, route, tools);
    case 'queryModel':
      return queryModelBinder(binding, tools);
    case 'body':
      return bodyBinder(binding, route, tools);
    case 'context':
      return contextBinders[binding.source];
    case 'extension':
      return ({ extensions }) => {
        const value = extensions.get(binding.type);
        if (value || binding.optional) return value;
        throw new UsageError(
          'INVALID_ARGUMENT',
          `${route.label} takes @Ext(${binding.type.name}), but no guard attached one.`,
        );
      };
  }
}

function attempt(bind: Binder, exchange: Exchange, query: SortedFields): unknown {
  try {
    return bind(exchange, query);
  } catch (error) {
    if (error instanceof Unreadable) return new Invalid([error]);
    throw error;
  }
}

const isInvalid = (value: unknown): boolean => value instanceof Invalid;
const isPromise = (value: unknown): boolean => value instanceof Promise;

function errorsOf(binding: Binding | undefined, value: unknown): FieldError[] {
  if (!(value instanceof Invalid)) return [];
  return binding?.kind === 'text'
    ? fieldErrors(binding.source, value.issues, binding.name)
    : fieldErrors(binding?.kind === 'body' ? 'body' : 'query', value.issues);
}

/** Fills `exchange.args`, or fails with every bad field of every parameter. */
export function argumentsStep(route: RouteDescription, tools: ArgumentTools): Step {
  const binders = route.bindings.map((binding) => binderOf(binding, route, tools));
  const sortQuery = querySorter(route);

  const accept = (exchange: Exchange, args: unknown[]): void => {
    if (args.some(isInvalid))
      throw invalidInput(args.flatMap((value, index) => errorsOf(route.bindings[index], value)));
    exchange.args = args;
  };
  return (exchange) => {
    const query = sortQuery ? sortQuery(exchange.request.url) : NO_QUERY;
    const args = binders.map((bind) => attempt(bind, exchange, query));
    return args.some(isPromise)
      ? Promise.all(args).then((settled) => accept(exchange, settled))
      : accept(exchange, args);
  };
}
