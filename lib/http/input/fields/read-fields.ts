// The one reader of nested keys, for query strings, forms and multipart bodies. The declared type decides what a key
// means, which a parser that builds the tree first, as qs does, can only guess.
import { isPlainObject } from '../../../../registry/json/plain-object.js';
import { parseIfJson } from '../../../values/from-text.js';
import { Blank } from './controls.js';
import { FieldType } from './field-type.js';
import {
  addTo,
  firstStep,
  isIndex,
  Json,
  JSON_SUFFIX,
  MAX_KEY_DEPTH,
  refuse,
  requireStep,
  Unreadable,
  valuesOf,
  type Field,
} from './keys.js';
import { listItems, looksLikeList } from './list-items.js';
import { Owners } from './owners.js';

const TEXT = FieldType.of({ type: 'string' });

const isBare = ({ key }: Field): boolean => key === '';

/** Writes a list or an object that another parser made as keys again, one level at a time. */
function spread(field: Field): Field | Field[] {
  const { key, value } = field;
  if (Array.isArray(value) && key === '') return value.map((item: unknown, at) => ({ key: `[${at}]`, value: item }));
  if (Array.isArray(value) && value.length > 0) return value.map((item: unknown) => ({ key, value: item }));
  if (key !== '' || !isPlainObject(value)) return field;
  return Object.entries(value).map(([name, member]) => ({ key: `[${name}]`, value: member }));
}

function readAt(name: string | number, type: FieldType, fields: readonly Field[], depth: number): unknown {
  try {
    return readValue(type, fields, depth + 1);
  } catch (error) {
    if (error instanceof Unreadable) error.path.unshift(name);
    throw error;
  }
}

function readList(type: FieldType, fields: readonly Field[], depth: number): unknown {
  const { item } = type;
  const text = fields.length === 1 && fields[0]?.key === '' ? fields[0].value : undefined;
  const json = typeof text === 'string' && !item.mayHoldComma ? parseIfJson(text, refuse) : undefined;
  if (Array.isArray(json)) return json;
  const items = listItems(fields, item, depth > 1).map((group, index) => readAt(index, item, group, depth));
  if (items.length > 0 && items.every((each) => each instanceof Blank))
    return new Blank(type.isNullable ? null : undefined);
  return items.flatMap((each) => (each instanceof Blank ? (item.isNullable ? [null] : []) : [each]));
}

function readMembers(union: FieldType, groups: ReadonlyMap<string, Field[]>, depth: number): unknown {
  const type = union.variantFor(groups);
  const entries: [string, unknown][] = [];
  let isBlank = true;
  for (const [name, fields] of groups) {
    const member = type.members.get(name) ?? type.others;
    const value = readAt(name, member, fields, depth);
    if (!(value instanceof Blank)) {
      isBlank = false;
      entries.push([name, value]);
    } else if (type.shorthand && member.isList) {
      // A filter for an empty list matches no row, and an absent filter every row.
      refuse(`has no values for ${name}`);
    } else if (type.required.has(name) && value.ifRequired !== undefined) entries.push([name, value.ifRequired]);
  }
  // Unlike an assignment, this makes `__proto__` a member like any other, which is then refused.
  const members = Object.fromEntries(entries);
  return isBlank ? new Blank(union.isNullable ? null : members) : members;
}

function readObject(type: FieldType, fields: readonly Field[], depth: number): unknown {
  const groups = new Map<string, Field[]>();
  for (const { key, value } of fields) {
    const [name, rest] =
      key === '' ? [type.shorthand ?? refuse('has both a value and members'), ''] : requireStep(key, type.punctuated);
    // Taken as text, it would match no row, and the caller would not learn why.
    if (key === '' && value === '[object Object]')
      refuse(`is an object that the client turned into text; send each operator by itself, as in [${name}]`);
    if (type.shorthand && (name === '' || isIndex(name))) refuse('takes a list only under [in] or [notIn]');
    addTo(groups, name, { key: rest, value });
  }
  return readMembers(type, groups, depth);
}

function readJson(type: FieldType, text: unknown): unknown {
  const wire = typeof text === 'string' ? parseIfJson(text, refuse) : text;
  // A filter with no operator is no condition, as one whose fields were left empty is.
  if (type.shorthand && isPlainObject(wire) && Object.keys(wire).length === 0) return new Blank();
  return wire === text ? refuse('must be a list or an object in JSON') : wire;
}

/** The wire data, or `Blank`, that the fields of one name make. Throws `Unreadable`. */
export function readValue(type: FieldType, given: readonly Field[], depth: number = 1): unknown {
  if (depth > MAX_KEY_DEPTH) refuse(`is nested more than ${MAX_KEY_DEPTH} levels deep`);
  const takesBare = !type.isList && type.shorthand === undefined;
  if (given.length === 1) {
    const { key, value } = given[0] as Field;
    if (key === '' && takesBare && typeof value === 'string') return type.fromText(value);
    if (key === '' && value instanceof Json) return value.wire;
    if (key === JSON_SUFFIX) return readJson(type, value);
  }
  const fields = given.flatMap(spread);
  if (fields.length === 0) return given[0]?.value;
  if (type.isCommaSeparated) {
    const parts = listItems(fields, TEXT, false).map((group, index) => readAt(index, TEXT, group, depth));
    return parts.every((part) => typeof part === 'string') ? parts.join(',') : parts;
  }
  if (takesBare && fields.every(isBare)) return valuesOf(fields);
  if (type.isScalar) refuse('takes one value, not a list or an object');
  const isList = type.isList === type.isObject ? looksLikeList(fields) : type.isList;
  return isList ? readList(type, fields, depth) : readObject(type, fields, depth);
}

/** Reads a whole query string or form as one object. */
export function formReader(type: FieldType): (fields: readonly Field[]) => unknown {
  const owners = new Owners(type.members);
  const { others: valueType } = type;
  return (fields) => {
    const { owned, others } = owners.sort(fields);
    for (const { key, value } of others) {
      // A key that no type gives a meaning stays whole, so that it is kept, or refused, as it was sent.
      const isNested = valueType.isObject || (valueType.isList && key.includes('['));
      const [name, rest] = isNested ? firstStep(key, []) : [key, ''];
      addTo(owned, name, { key: rest, value });
    }
    return readMembers(type, owned, 0);
  };
}
