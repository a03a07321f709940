import { UUID } from '../../../registry/types/scalars.js';
import { isDate } from '../../values/ajv.js';
import { survivesAsNumber } from '../../values/exact-numbers.js';
import { quoteRoundedNumbers } from '../../values/parse-json.js';
import { columnTypeOf } from '../columns/column-types.js';
import { scalarFor } from '../columns/field-types.js';
import { parseArray } from '../columns/parse-array.js';
import type { StoredType } from '../columns/stored-columns.js';

const CAST = String.raw`::(?:[\w .[\]]|"[^"]*"|\([\d,]+\))+`;
/** As Postgres spells a constant: `5`, `true`, `'a'::text`, `(0)::numeric`. */
const CONSTANT = new RegExp(String.raw`^\(?(?:'((?:[^']|'')*)'|(-?[\d.]+|true|false))(?:${CAST})?(?:\)${CAST})?$`);
const EMPTY_ARRAY = new RegExp(String.raw`^\(?ARRAY\[\]${CAST}(?:\)${CAST})?$`);
const DECIMAL = /^-?\d+(\.\d+)?$/;

function valueOf(text: string, type: StoredType, isWide: boolean): unknown {
  const { tidy, whyInexact } = columnTypeOf(type.sqlType);
  const value = tidy?.(text) ?? text;
  if (whyInexact?.(value)) return undefined;
  switch (scalarFor(type)) {
    case 'string':
      return value;
    case 'boolean':
      return value === 'true' || value === 'false' ? value === 'true' : undefined;
    case 'int32':
    case 'int64':
      if (!/^-?\d+$/.test(value)) return undefined;
      return isWide ? value : Number.isSafeInteger(Number(value)) ? Number(value) : undefined;
    case 'float':
    case 'double':
      return DECIMAL.test(value) && survivesAsNumber(value) ? Number(value) : undefined;
    case 'decimal':
      return DECIMAL.test(value) && type.moneyScale === undefined ? value : undefined;
    case 'uuid':
      return UUID.test(value) ? value : undefined;
    case 'date':
      return isDate(value) ? value : undefined;
    case 'json':
      return jsonOf(value);
    default:
      return undefined;
  }
}

/** In an object literal, `__proto__` would not be a member. */
function jsonOf(text: string): unknown {
  try {
    const value: unknown = JSON.parse(text);
    const isExact = quoteRoundedNumbers(text) === undefined && !JSON.stringify(value).includes('"__proto__"');
    return isExact && value !== null ? value : undefined;
  } catch {
    return undefined;
  }
}

/**
 * A column's default as the option `default` takes it. Undefined for one that is best left to Postgres: an expression, or
 * a constant that the field would not give back as it is.
 */
export function constantDefault(sql: string, type: StoredType, isWide: boolean): unknown {
  if (EMPTY_ARRAY.test(sql)) return [];
  const [, quoted, plain] = CONSTANT.exec(sql) ?? [];
  const text = quoted?.replaceAll("''", "'") ?? plain;
  const { item } = type;
  if (text === undefined || !item) return text === undefined ? undefined : valueOf(text, type, isWide);
  const values = parseArray(text, item.delimiter)?.map((each) =>
    typeof each === 'string' && !item.item ? valueOf(each, item, isWide) : undefined,
  );
  return values?.includes(undefined) ? undefined : values;
}
