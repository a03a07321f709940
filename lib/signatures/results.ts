import type { CallExpression, ClassMethod } from '@babel/types';
import type { SourceFile } from '../../openapi/scan/source-file.js';
import { usesContext, type RouteDescription } from '../../registry/description/description.js';
import { isScalar } from '../../registry/description/shape.js';
import type { ReturnsRecord } from '../../registry/records/records.js';
import { memberOf, nearest } from '../../registry/resolve/members.js';
import { CSV_TYPE, EVENTS_TYPE, isJsonType, JSON_LINES_TYPES } from '../../registry/syntax/media-types.js';
import { lineage } from '../../registry/types/class.js';
import { fixOf, placeOf, type Finding, type Reading } from './finding.js';
import { compactText, corbelDecorators, optionsText } from './source/decorators.js';
import { methodIn } from './source/sources.js';
import { correctType } from './type-correction.js';
import { Spelling } from './types/spelling.js';
import { TypeReader } from './types/type-reader.js';
import { memberNamesIn, unionOf, UNREAD, type WrittenType } from './types/written-type.js';

interface Result {
  readonly route: RouteDescription;
  readonly file: SourceFile;
  readonly method: ClassMethod;
  /** What the method gives, once awaited. */
  readonly type: WrittenType;
  /** The `@Returns` of its success. */
  readonly declared?: { record: ReturnsRecord; call: CallExpression };
  readonly spelling: Spelling;
}

type Advice = Pick<Finding, 'problem' | 'typedRoute'> & { edit: string };

/** With the null and undefined of every level. */
const awaited = (type: WrittenType): WrittenType =>
  type.kind === 'promise' ? unionOf([awaited(type.items), { ...type, kind: 'nothing' }]) : type;

/** What `@Returns` would name under the route's media type: an item for events and lines, and otherwise the whole. */
function bodyOf({ type, route: { success } }: Result): WrittenType {
  const { mime } = success;
  const isLines = mime === CSV_TYPE || JSON_LINES_TYPES.includes(mime);
  if (!isLines && mime !== EVENTS_TYPE) return mime === undefined || isJsonType(mime) ? type : UNREAD;
  const items = type.kind === 'stream' || (type.kind === 'array' && isLines) ? type.items : UNREAD;
  // Text and bytes pass as they are only while no type is declared.
  const isRow = items.kind === 'model' || items.kind === 'object';
  return isRow && !items.orNull && !items.orUndefined ? items : UNREAD;
}

function returnsText({ declared, file, route, spelling }: Result, type: string, added: readonly string[]): string {
  const [status, ...rest] = declared?.call.arguments ?? [];
  const options = optionsText(rest[declared?.record.type ? 1 : 0], added, 'description', file);
  const args = [status ? compactText(status, file) : route.success.status, type, options].filter(Boolean);
  return `@${declared ? file.textOf(declared.call.callee) : spelling.corbel('Returns')}(${args.join(', ')})`;
}

const placeFor = ({ declared, file }: Result): string =>
  declared ? `in place of its @${file.textOf(declared.call.callee)}` : 'on the method';

function adviseType(result: Result): Advice | undefined {
  const { route, type, declared, spelling, method, file } = result;
  const writesItself = usesContext(route, 'response');
  const returns = `returns ${method.returnType ? compactText(method.returnType, file).replace(/^:\s*/, '') : ''}`;
  const statuses = declared?.record.statuses ?? [route.success.status];
  const typesAll = route.responses.every(({ untyped, status }) => !untyped || statuses.includes(status));
  const typedRoute = typesAll ? route : undefined;
  if (type.kind === 'nothing') {
    if (declared || writesItself || type.orNull) return undefined;
    const edit = `\`@${spelling.corbel('Returns')}(204)\` on the method`;
    return { problem: `${returns}, but its document promises a 200 with a body`, edit, typedRoute };
  }
  const body = bodyOf(result);
  const isPlain = body.kind === 'scalar' || body.kind === 'values';
  // Plain values are often sent under a media type that the handler sets.
  if (body.kind === 'anything' || (isPlain && (writesItself || route.success.mime !== undefined))) return undefined;
  const strings = body.kind === 'values' ? body.values.filter((value) => typeof value === 'string').length : 0;
  const text = body.kind === 'values' && strings > 0 && strings < body.values.length ? undefined : spelling.type(body);
  if (text === undefined) return undefined;
  const decorators = [returnsText(result, text, strings > 0 ? ["mime: 'text'"] : [])];
  // Once a body is declared, returning nothing would otherwise become a 404.
  const has204 = nearest(memberOf(route.controller, route.member), (record) => record.returns).some((one) =>
    one.statuses.includes(204),
  );
  if (type.orUndefined && !has204) decorators.push(`@${spelling.corbel('Returns')}(204)`);
  const loss = isPlain ? 'is not documented' : 'is neither filtered by that type nor documented';
  return {
    problem: `${returns}, which the compiler does not record, so the result ${loss}`,
    edit: `\`${decorators.join(' ')}\` ${placeFor(result)}`,
    typedRoute,
  };
}

function adviseCorrection(result: Result, { names }: Reading): Advice | undefined {
  const { route, type, declared, file, spelling } = result;
  const { shape, mime = '', status } = route.success;
  const isAlone = route.responses.every((other) => other === route.success || other.status >= 300 || !other.shape);
  if (!declared?.record.type || !shape || isScalar(shape, 'json') || !isJsonType(mime) || !isAlone) return undefined;
  const site = { file, names, spelling, isInput: false, carriesNull: true };
  const found = correctType(type, shape, declared.call.arguments[1], site);
  if (!found) return undefined;
  return {
    problem: `returns ${found.said} by its signature, but its ${status} is declared as ${found.declared}`,
    edit: `\`${returnsText(result, found.text, [])}\` ${placeFor(result)}`,
  };
}

export function checkResult(route: RouteDescription, reading: Reading): Finding[] {
  const owner = lineage(route.controller).findLast(({ prototype }) => Object.hasOwn(prototype as object, route.member));
  const source = owner && !route.crud ? reading.sources.classOf(owner) : undefined;
  const method = source && methodIn(source, route.member);
  if (!owner || !source || !method?.returnType || route.method === 'HEAD') return [];
  const { file } = source;

  // A @Returns here would take the place of inherited ones, and one that a helper or an override made cannot be rewritten.
  const member = memberOf(route.controller, route.member);
  const records = nearest(member, ({ returns }) => returns);
  const calls = corbelDecorators(method, /^Returns$/, file, reading.names);
  const isOverridden = nearest(member, ({ overrides }) => overrides).some(
    ({ target, type, options }) =>
      (typeof target !== 'number' || target < 400) && (type ?? options.status ?? options.mime),
  );
  if (calls.length !== records.length || isOverridden) return [];
  const index = records.findIndex(({ statuses }) => statuses.includes(route.success.status));
  const [record, call] = [records[index], calls[index]];
  if (call && call.arguments.length > (record?.type ? 3 : 2)) return [];

  const anchor = call ?? method.key;
  const result: Result = {
    route,
    file,
    method,
    type: awaited(new TypeReader(reading.names).read(method.returnType, file)),
    declared: record && call && { record, call },
    spelling: new Spelling(file, anchor, reading.names, reading.sources),
  };
  // A declared type sends all that it shows, so one copied from an interface could give a hidden field away.
  if (memberNamesIn(result.type).some((name) => reading.hidden.has(name))) return [];
  if (source.isNewer && !route.success.untyped) return [];
  const advice = route.success.untyped ? adviseType(result) : adviseCorrection(result, reading);
  if (!advice) return [];
  const { edit, ...said } = advice;
  const where = `${owner.name}.${route.member}`;
  return [{ ...said, place: placeOf(anchor, file), where, fix: fixOf([edit], result.spelling.imports) }];
}
