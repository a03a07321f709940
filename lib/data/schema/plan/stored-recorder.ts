import type { Column } from '../../../../registry/description/description.js';
import { hasHiddenField } from '../../../../registry/description/hidden-fields.js';
import { bare, contains, type Shape } from '../../../../registry/description/shape.js';
import { ownMember } from '../../../../registry/json/own-member.js';
import { valueOf } from './definitions.js';
import { tokensOf } from '../files/sql-tokens.js';
import { VISIBLE, type Mask } from '../wanted/history-masks.js';
import { recordingOf } from '../wanted/history-recorder.js';

// A history's trigger function is all that a database knows of which fields and members an earlier class showed.

/** Whether the mask at `link`, which was made for an earlier shape, keeps a member that this one hides. */
function keepsHidden(shape: Shape, link: unknown, masks: readonly Mask[], path: readonly unknown[] = []): boolean {
  if (link === undefined || !contains(shape, hasHiddenField)) return false;
  if (link === null) return true;
  const [inner, mask] = [bare(shape), masks[link as number]];
  if (path.some((step, at) => step === inner && path[at + 1] === mask)) return false;
  const linkAt = (keys: readonly string[]): unknown => keys.reduce(ownMember, mask);
  const keeps = (part: Shape, ...keys: string[]): boolean =>
    keepsHidden(part, linkAt(keys), masks, [...path, inner, mask]);
  if (inner.kind === 'array') return keeps(inner.items, 'items');
  if (inner.kind === 'map') return keeps(inner.values, 'values');
  if (inner.kind === 'union') return inner.variants.some(({ shape, wire }) => keeps(shape, 'variants', String(wire)));
  return (
    inner.kind === 'object' &&
    inner.fields.some(({ hidden, shape, wireName }) =>
      hidden ? linkAt(['members', wireName]) !== undefined : keeps(shape, 'members', wireName),
    )
  );
}

/** Whether the function with this body stores, under `name`, anything that the column now hides. */
export function storesHidden(body: string, name: string, { field }: Column): boolean {
  const start = body.indexOf(recordingOf(name));
  if (start < 0) return false;
  const rest = [...tokensOf(body.slice(start))];
  const end = rest.findIndex(({ text }) => text === ';');
  const call = rest.slice(0, end).findIndex(({ text }) => text === VISIBLE.name);
  const masks = call < 0 ? undefined : rest.slice(call).find(({ text }) => /^E?'/.test(text));
  return field.hidden || !masks || keepsHidden(field.shape, 0, JSON.parse(valueOf(masks)) as Mask[]);
}
