import type { Column, Table } from '../../../../registry/description/description.js';
import { hasHiddenField, holdsHidden } from '../../../../registry/description/hidden-fields.js';
import { bare, contains, type BareShape, type Shape } from '../../../../registry/description/shape.js';
import { quoteLine } from '../../sql/sql-text.js';
import type { StoredFunction } from './wanted.js';

// Hidden members of JSON models are taken out before an entry is stored.

/** A place in the list of masks, since a model may hold itself. Null keeps a value whole. */
type Link = number | null;
export type Mask =
  | { members: Record<string, Link> }
  | { items: Link }
  | { values: Link }
  | { tag: string; variants: Record<string, Link> };

/** It keeps only what the mask names, so a value of another form than its type's becomes null. */
export const VISIBLE: StoredFunction = {
  name: 'corbel_history_visible',
  create: `CREATE OR REPLACE FUNCTION corbel_history_visible(whole jsonb, masks jsonb, link jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
  mask jsonb;
BEGIN
  IF link = 'null' THEN RETURN whole; END IF;
  mask := masks -> link::integer;
  IF jsonb_typeof(whole) <> (CASE WHEN mask ? 'items' THEN 'array' ELSE 'object' END) THEN
    RETURN 'null';
  ELSIF mask ? 'items' THEN
    RETURN (SELECT coalesce(jsonb_agg(corbel_history_visible(item, masks, mask -> 'items') ORDER BY place), '[]')
      FROM jsonb_array_elements(whole) WITH ORDINALITY items (item, place));
  ELSIF mask ? 'tag' THEN
    RETURN coalesce(corbel_history_visible(whole, masks, mask -> 'variants' -> (whole ->> (mask ->> 'tag'))), 'null');
  END IF;
  RETURN (SELECT coalesce(jsonb_object_agg(key, corbel_history_visible(value, masks, coalesce(mask -> 'values', mask -> 'members' -> key))), '{}')
    FROM jsonb_each(whole) WHERE mask ? 'values' OR mask -> 'members' ? key);
END $$`,
};

function masksOf(root: Shape): Mask[] {
  const shapes: BareShape[] = [];
  const link = (shape: Shape): Link => {
    if (!contains(shape, hasHiddenField)) return null;
    const known = shapes.indexOf(bare(shape));
    return known >= 0 ? known : shapes.push(bare(shape)) - 1;
  };
  const masks: Mask[] = [];
  link(root);
  for (const shape of shapes) {
    if (shape.kind === 'array') masks.push({ items: link(shape.items) });
    else if (shape.kind === 'map') masks.push({ values: link(shape.values) });
    else if (shape.kind === 'union') {
      const variants = shape.variants.map((variant) => [variant.wire, link(variant.shape)] as const);
      masks.push({ tag: shape.tag, variants: Object.fromEntries(variants) });
    } else if (shape.kind === 'object') {
      const shown = shape.fields.filter(({ hidden }) => !hidden);
      masks.push({ members: Object.fromEntries(shown.map((field) => [field.wireName, link(field.shape)])) });
    }
  }
  return masks;
}

export const needsMask = ({ field }: Column): boolean => !field.hidden && holdsHidden(field);

/** The SQL for a column's value without its hidden members. */
export const masked = ({ field }: Column, value: string): string =>
  `${VISIBLE.name}(${value}::jsonb, ${quoteLine(JSON.stringify(masksOf(field.shape)))}, '0')`;

export const hiddenMembers = ({ columns }: Table): StoredFunction[] => (columns.some(needsMask) ? [VISIBLE] : []);
