import type { Binding, TextBinding } from '../description/description.js';
import { bare, contains, hasMembers, isScalar, type Shape } from '../description/shape.js';
import type { Report } from '../errors/report.js';
import { suggest } from '../errors/suggest.js';
import type { ParameterRecord, TextSource } from '../records/records.js';
import { casings } from '../syntax/casings.js';
import { UNNAMED_WILDCARD, type PathParameter, type PathTemplate } from '../syntax/route-path.js';
import { scalarNamed, scalarSchemas } from '../types/scalars.js';
import { t } from '../types/t.js';
import type { TypeRef } from '../types/type-ref.js';
import { bodyBinding } from './body-binding.js';
import { readTogether, type Called } from './crud-override.js';
import type { Handler, HandlerParameter } from './handler.js';
import { parameterShape } from './parameter-types.js';
import type { Shapes } from './site.js';
import { LOAD_ORDER_FIX } from './type-refs.js';

/** The route being bound. A handler with several routes is bound once for each. */
export interface BindingSite {
  label: string;
  method: string;
  path: PathTemplate;
  /** The path parameters of all the handler's routes. */
  pathNames: ReadonlySet<string>;
  /** The generated operation that the handler calls, which reads input too. */
  called?: Called;
}

export const TEXT_DECORATORS: Readonly<Record<TextSource, string>> = {
  path: 'Param',
  query: 'Query',
  header: 'Header',
  cookie: 'Cookie',
};

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;

function inlineType({ type, name }: PathParameter, parameter: HandlerParameter, report: Report): TypeRef | undefined {
  if (type === undefined) return undefined;
  const scalar = scalarNamed(type.replace(/\[\]$/, ''));
  if (!scalar) {
    report.add(
      'INVALID_ROUTE',
      parameter.where,
      `The path gives "${name}" the unknown type ${type}.`,
      suggest(type, Object.keys(scalarSchemas)),
    );
    return t.json;
  }
  return type.endsWith('[]') ? t.array(t[scalar]) : t[scalar];
}

/** Unlike a field's, a parameter's type cannot be held to its decorator by the compiler. */
function checkAgreement({ reflected, where, validate }: HandlerParameter, shape: Shape, report: Report): void {
  const inner = bare(shape);
  if (!validate || inner.kind !== 'scalar' || inner.scalar === 'json') return;
  const isNumeric = isScalar(inner, 'int32', 'int64', 'float', 'double');
  if (reflected !== (isNumeric ? String : Number)) return;
  const message = `Its type is ${inner.scalar}, but the parameter is a ${isNumeric ? 'string' : 'number'}.`;
  report.add('INVALID_TYPE', where, message, 'Make them agree.');
}

function textBinding(
  parameter: HandlerParameter,
  record: (ParameterRecord & { kind: 'text' }) | undefined,
  site: BindingSite,
  shapes: Shapes,
): Binding {
  const { report } = shapes;
  const { where, validate } = parameter;
  const source = record?.source ?? (site.pathNames.has(parameter.name ?? '') ? 'path' : 'query');
  const decorator = TEXT_DECORATORS[source];
  const given = source === 'path' && record?.options.name === '*' ? UNNAMED_WILDCARD : record?.options.name;
  const inPath =
    source === 'path' ? site.path.parameters.find(({ name }) => name === (given ?? parameter.name)) : undefined;
  const type = record?.type ?? (inPath && inlineType(inPath, parameter, report));
  const written = { ...(inPath?.description && { description: inPath.description }), ...record?.options };
  const { shape, options, optional, fallback } = parameterShape(
    parameter,
    { decorator, type, options: written, lastResort: inPath?.wildcard ? t.string : undefined },
    shapes,
  );

  if (
    contains(shape, (inner) => isScalar(inner, 'file')) ||
    (source !== 'query' && (hasMembers(shape) || bare(shape).kind === 'map'))
  ) {
    report.add(
      'INVALID_TYPE',
      where,
      `This type cannot be read from a ${source}.`,
      'Use a scalar, an enum or an array of them.',
    );
  }
  checkAgreement(parameter, shape, report);
  if (source === 'query' && options.name === undefined && hasMembers(shape)) {
    if (!record && site.method !== 'GET') {
      report.add(
        'PARAMETER_MISMATCH',
        where,
        'A model with no decorator would be read from the query string.',
        'Add @Body(), or @Query() if that is meant.',
      );
    }
    return { kind: 'queryModel', shape, optional, validate };
  }

  const own = parameter.isMangled && !inPath ? undefined : parameter.name;
  const name = given ?? options.name ?? (source === 'header' && own ? casings['kebab-case'](own) : own);
  if (name === undefined) {
    const message = "The parameter's name cannot be read: it is destructured or minified.";
    report.add('PARAMETER_NAME_MISSING', where, message, `Write it, as in @${decorator}(t.string, { name: '…' }).`);
  } else if (source === 'header' && !HEADER_NAME.test(name)) {
    report.add('INVALID_OPTION', where, `No header can be called "${name}".`, 'Use letters, digits and hyphens.');
  } else if (source === 'path' && !inPath && !(optional && site.pathNames.has(name))) {
    report.add(
      'PARAMETER_MISMATCH',
      where,
      `The path ${site.path.text} has no parameter "${name}".`,
      `Add <${name}> to the path, or use @Query.`,
    );
  }
  return { kind: 'text', source, name: name ?? where, shape, optional, validate, fallback };
}

function bindingOf(parameter: HandlerParameter, site: BindingSite, shapes: Shapes): Binding {
  const { record, where } = parameter;
  if (record === undefined || record.kind === 'text') return textBinding(parameter, record, site, shapes);
  if (record.kind === 'body') return bodyBinding(parameter, record, shapes);
  if (record.kind === 'context') return record;
  shapes.report.checkOptions(where, '@Ext', record.options, ['optional']);
  if (typeof record.type !== 'function') shapes.report.add('TYPE_MISSING', where, '@Ext has no class.', LOAD_ORDER_FIX);
  return { kind: 'extension', type: record.type, optional: Boolean(record.options.optional) || parameter.hasDefault };
}

function checkTogether(bindings: readonly Binding[], { label, path, method }: BindingSite, report: Report): void {
  const bodies = bindings.filter((binding) => binding.kind === 'body').length;
  if (bodies > 1)
    report.add(
      'PARAMETER_MISMATCH',
      label,
      'The handler has two bodies, but a request has one.',
      'Keep one @Body, @Form or @Multipart.',
    );
  if (bodies > 0 && ['GET', 'HEAD', 'TRACE', 'CONNECT'].includes(method)) {
    report.add('PARAMETER_MISMATCH', label, `A ${method} request has no body.`, 'Use @Query, or another method.');
  }
  if (bindings.filter((binding) => binding.kind === 'queryModel').length > 1)
    report.add(
      'PARAMETER_MISMATCH',
      label,
      'Two models stand for the whole query string.',
      'Join them, or give one a name.',
    );
  const texts = bindings.filter((binding) => binding.kind === 'text');
  const keyOf = ({ source, name }: TextBinding): string =>
    `${source} parameter "${source === 'header' ? name.toLowerCase() : name}"`;
  for (const key of texts.map(keyOf).filter((key, index, all) => all.indexOf(key) < index)) {
    report.add('PARAMETER_MISMATCH', label, `Two parameters read the ${key}.`, 'Keep one of them.');
  }
  for (const { name, wildcard } of path.parameters) {
    if ((wildcard && name === UNNAMED_WILDCARD) || texts.some((text) => text.source === 'path' && text.name === name))
      continue;
    const fix = `Add a parameter called ${name}, or one with @Param(t.string, { name: '${name}' }).`;
    report.add('PARAMETER_MISMATCH', label, `No parameter of the handler takes "${name}" from ${path.text}.`, fix);
  }
}

export function bindingsOf(handler: Handler, site: BindingSite, shapes: Shapes): Binding[] {
  const bindings = handler.parameters.map((parameter) => bindingOf(parameter, site, shapes));
  const read = site.called ? readTogether(bindings, site.called, site.label, shapes.report) : bindings;
  checkTogether(read, site, shapes.report);
  const names = [...handler.parameters, ...bindings.filter((binding) => binding.kind === 'text')].flatMap(
    ({ name }) => name ?? [],
  );
  for (const name of handler.excluded.filter((excluded) => !names.includes(excluded))) {
    shapes.report.add(
      'INVALID_OPTION',
      site.label,
      `@Validate excludes "${name}", which is not a parameter.`,
      suggest(name, new Set(names)),
    );
  }
  return bindings;
}
