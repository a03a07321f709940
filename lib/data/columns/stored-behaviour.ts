import { isScalar, type Shape } from '../../../registry/description/shape.js';
import { itemsOf } from './array-column.js';
import { columnTypeOf, type ColumnType } from './column-types.js';
import { leavesOf, parseArray } from './parse-array.js';
import { holdsText, type StoredType } from './stored-columns.js';

const MONEY_DIGITS = 19;

/** Postgres writes an amount for people, as `-$1,234.50` or `($1,234.50)`, but always with every digit. */
function money(scale: number): ColumnType {
  return {
    tidy: (text) => {
      const digits = text.replace(/\D/g, '');
      const point = digits.length - scale;
      return `${/[-(]/.test(text) ? '-' : ''}${digits.slice(0, point)}${scale > 0 ? '.' : ''}${digits.slice(point)}`;
    },
    whyInexact: columnTypeOf(`numeric(${MONEY_DIGITS},${scale})`).whyInexact,
    widened: '::numeric',
  };
}

/** A write is left for Postgres to refuse, since the enum may have gained a value since the boot. */
function enumeration({ labels, isDomain, qualified }: StoredType): ColumnType {
  const known = new Set(labels);
  // The operators of enums do not take a domain.
  return { isForeign: (text) => !known.has(text), widened: '::text', comparable: isDomain ? `::${qualified}` : '' };
}

function array(item: StoredType, shape: Shape): ColumnType {
  const { whyInexact, isForeign, widened, comparable } = behaviourOf(item, itemsOf(shape, item).shape);
  const leaves = (text: string): string[] => leavesOf(parseArray(text, item.delimiter) ?? []);
  const ofEach = (casts: string | undefined): string | undefined => casts?.replace(/(?!^)(?=::)|$/g, '[]');
  const whyItemInexact = (text: string): string | undefined => {
    const why = leaves(text)
      .map((leaf) => whyInexact?.(leaf))
      .find(Boolean);
    return why && `has an item that ${why}`;
  };
  return {
    whyInexact: whyInexact && whyItemInexact,
    isForeign: isForeign && ((text) => leaves(text).some(isForeign)),
    widened: ofEach(widened),
    // An operand need not pass the checks of a domain.
    comparable: item.item
      ? ''
      : item.isDomain && !comparable
        ? `::${item.qualified}[]`
        : comparable && `${comparable}[]`,
  };
}

/** How a column treats the values of a field of this shape. */
export function behaviourOf(stored: StoredType, shape: Shape): ColumnType {
  if (stored.item) return array(stored.item, shape);
  if (stored.labels) return enumeration(stored);
  if (stored.moneyScale !== undefined && !isScalar(shape, 'string')) return money(stored.moneyScale);
  return { comparable: stored.isUnordered ? '::text' : '', ...columnTypeOf(stored.sqlType) };
}

/** A column as the text that a read gives, for patterns. `citext` keeps its own, which ignore case. */
export function asText(sql: string, stored: StoredType): string {
  // A cast would add the netmask.
  if (stored.sqlType === 'inet') return `abbrev(${sql})`;
  // The padding of a char(n) must not count.
  return holdsText(stored) && !stored.sqlType.startsWith('character(') ? sql : `${sql}::text`;
}
