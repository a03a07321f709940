import type { Node } from '@babel/types';
import { nameOf } from '../../openapi/scan/literals.js';
import type { SourceFile } from '../../openapi/scan/source-file.js';
import { bare, isNullable, isScalar, rulesOf, type Shape } from '../../registry/description/shape.js';
import { compactText } from './source/decorators.js';
import type { Names } from './source/names.js';
import { quoted, type Spelling } from './types/spelling.js';
import type { WrittenType } from './types/written-type.js';

/** With one of these, the rules may already allow only the signature's values. */
const NARROWING_RULES = ['const', 'enum', 'pattern', 'minimum', 'maximum', 'not', 'allOf', 'anyOf', 'oneOf'];

type Sort = 'a string' | 'a number' | 'a boolean' | 'a Date' | 'a list' | 'an object';

/** What the program gets for a shape, where that is certain. */
function sortOfShape(shape: Shape): Sort | undefined {
  const inner = bare(shape);
  if (inner.kind === 'standard' || isScalar(inner, 'json', 'file')) return undefined;
  if (inner.kind === 'enum') return sortOfValues(inner.values);
  if (inner.kind !== 'scalar') return inner.kind === 'array' ? 'a list' : 'an object';
  if (isScalar(inner, 'int32', 'int64', 'float', 'double')) return 'a number';
  return inner.scalar === 'boolean' ? 'a boolean' : inner.scalar === 'dateTime' ? 'a Date' : 'a string';
}

function sortOfValues(values: readonly unknown[]): Sort | undefined {
  const [only, ...others] = new Set(values.map((value) => typeof value));
  return others.length === 0 ? (`a ${only}` as Sort) : undefined;
}

const SCALAR_SORTS = { string: 'a string', double: 'a number', boolean: 'a boolean', dateTime: 'a Date' } as const;

/** An interface is left out, since a string or a list may well fit one. */
function sortOfType(type: WrittenType): Sort | undefined {
  if (type.kind === 'scalar') return type.scalar === 'file' ? undefined : SCALAR_SORTS[type.scalar];
  if (type.kind === 'values') return sortOfValues(type.values);
  return type.kind === 'array' ? 'a list' : type.kind === 'model' ? 'an object' : undefined;
}

export interface Correction {
  /** To follow "is". */
  readonly said: string;
  readonly declared: string;
  /** The type to write. */
  readonly text: string;
  /** The value becomes another sort of thing, to which its rules may not apply. */
  readonly changesSort?: boolean;
}

export interface CorrectionSite {
  readonly file: SourceFile;
  readonly names: Names;
  readonly spelling: Spelling;
  /** Values come in through it. What goes out may be narrower than its declaration, and is converted more freely. */
  readonly isInput: boolean;
  /** It travels as JSON, and so can be null. */
  readonly carriesNull: boolean;
}

/** The first argument of a call such as `t.array(…)`, and the call with another in its place. */
function opened(
  node: Node | undefined,
  wanted: RegExp,
  { file, names }: CorrectionSite,
): { inner: Node; around(text: string): string } | undefined {
  if (node?.type !== 'CallExpression' || node.callee.type !== 'MemberExpression') return undefined;
  const { callee } = node;
  const [inner, ...others] = node.arguments;
  if (!inner || names.ofCorbel(callee.object, file) !== 't' || !wanted.test(nameOf(callee.property) ?? ''))
    return undefined;
  const rest = others.map((other) => compactText(other, file));
  return { inner, around: (text) => `${compactText(callee, file)}(${[text, ...rest].join(', ')})` };
}

function correctValues(
  type: WrittenType,
  shape: Shape,
  written: Node | undefined,
  site: CorrectionSite,
): string | undefined {
  if (type.kind !== 'values' || (written && !site.isInput)) return undefined;
  if (NARROWING_RULES.some((rule) => rule in rulesOf(shape))) return undefined;
  const inner = bare(shape);
  if (inner.kind === 'scalar') return sortOfShape(shape)?.replace(/^a/, 'any');
  const extra = inner.kind === 'enum' ? inner.values.find((one) => !type.values.includes(one as string)) : undefined;
  return extra === undefined ? undefined : `one that may be ${typeof extra === 'string' ? quoted(extra) : extra}`;
}

function correctItems(
  type: WrittenType,
  shape: Shape,
  written: Node | undefined,
  site: CorrectionSite,
): Correction | undefined {
  const inner = bare(shape);
  const call = opened(written, /^(array|map)$/, site);
  if (!call || !('items' in type) || inner.kind !== type.kind) return undefined;
  const items = inner.kind === 'array' ? inner.items : inner.values;
  const lacksNull = site.carriesNull && type.items.orNull && !isNullable(items) && sortOfShape(items) !== undefined;
  const found = correctType(type.items, items, call.inner, site);
  const text = found?.text ?? compactText(call.inner, site.file);
  if (!found && !lacksNull) return undefined;
  const { said, declared } = found ?? { said: 'a value or null', declared: 'one that cannot be null' };
  return {
    said: `a ${inner.kind === 'array' ? 'list' : 'map'} in which each item is ${said}`,
    declared: `one in which it is ${declared}`,
    text: call.around(lacksNull ? (site.spelling.call('nullable', text) ?? text) : text),
  };
}

/** The least change to a declared type that makes it fit a signature. `written` is absent for one that was reflected. */
export function correctType(
  type: WrittenType,
  shape: Shape,
  written: Node | undefined,
  site: CorrectionSite,
): Correction | undefined {
  const wrapper = opened(written, /^(optional|nullable|with)$/, site);
  if (wrapper) {
    const found = correctType(type, shape, wrapper.inner, site);
    return found && { ...found, text: wrapper.around(found.text) };
  }
  const { spelling, file } = site;
  const [said, declared] = [sortOfType(type), sortOfShape(shape)];
  const isCertain = site.isInput || said === 'a list' || declared === 'a list';
  if (written && said && declared && said !== declared && isCertain) {
    const asItem = type.kind === 'array' && sortOfType(type.items) === declared && type.items.kind !== 'values';
    const inner = bare(shape);
    const item = inner.kind === 'array' && sortOfShape(inner.items) === said && opened(written, /^array$/, site);
    const text = asItem
      ? spelling.call('array', compactText(written, file))
      : item && type.kind !== 'values'
        ? compactText(item.inner, file)
        : spelling.type(type);
    return text === undefined ? undefined : { said, declared, text, changesSort: true };
  }
  const wider = correctValues(type, shape, written, site);
  const text = wider && spelling.type(type);
  if (wider && text) return { said: 'one of a few values', declared: wider, text };
  return correctItems(type, shape, written, site);
}
