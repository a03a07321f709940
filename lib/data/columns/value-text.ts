import { numberText } from '../../values/scalar-writers.js';

/** In UTC, which is also what a column without a zone takes it for. Postgres spells years outside 1 to 9999 its own way. */
function instantText(date: Date): string {
  const text = date.toISOString();
  const year = date.getUTCFullYear();
  if (year >= 1 && year <= 9999) return text;
  const rest = text.slice(text.indexOf('-', 1));
  return year > 0 ? `${year}${rest}` : `${String(1 - year).padStart(4, '0')}${rest} BC`;
}

/** The text that Postgres reads as this value, for the values that need no type to say. Others give undefined. */
export function valueText(value: unknown): string | undefined {
  if (typeof value === 'string') return value;
  if (typeof value === 'number') return numberText(value);
  if (typeof value === 'bigint' || typeof value === 'boolean') return String(value);
  return value instanceof Date && !Number.isNaN(value.getTime()) ? instantText(value) : undefined;
}

/** The items of a Postgres array, as text. One of several dimensions has lists for items. */
export type ArrayItems = readonly (string | null | ArrayItems)[];

export function arrayText(items: ArrayItems, delimiter: string = ','): string {
  const textOf = (item: ArrayItems[number]): string =>
    item === null
      ? 'NULL'
      : typeof item === 'string'
        ? `"${item.replace(/["\\]/g, '\\$&')}"`
        : arrayText(item, delimiter);
  return `{${items.map(textOf).join(delimiter)}}`;
}
