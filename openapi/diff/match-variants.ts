import { createHash } from 'node:crypto';
import type { Form, Schema, Variant } from './schemas.js';

const FINGERPRINT_DEPTH = 8;
const fingerprints = new WeakMap<Form, string[]>();

/** Equal for forms that are alike down to `depth`, however they are named and ordered. */
function fingerprint(form: Form, depth: number): string {
  const known = fingerprints.get(form) ?? [];
  fingerprints.set(form, known);
  const below = (schema: Schema): string[] =>
    depth === 0 ? [] : schema.variants.map((variant) => fingerprint(variant.form, depth - 1)).sort();
  const describe = (): unknown => [
    [form.type, form.isInteger, form.rules, form.values, form.openValues],
    [...form.fields].map(([name, { required, schema }]) => [name, required, below(schema)]),
    [...form.inner].map(([step, schema]) => [step, below(schema)]),
  ];
  return (known[depth] ??= createHash('sha256').update(JSON.stringify(describe())).digest('base64'));
}

/** The fields with one possible value, which tell variants apart where no discriminator is declared. */
function constantsOf({ fields }: Form): string | undefined {
  const constants = [...fields].flatMap(([name, { schema }]) => {
    const values = schema.variants.length === 1 ? schema.variants[0]?.form.values : undefined;
    return values?.length === 1 ? [`${name}=${values.join()}`] : [];
  });
  return constants.join() || undefined;
}

/** From the surest sign that two variants are the same one to the weakest. */
const IDENTITIES: ((variant: Variant) => string | undefined)[] = [
  ({ tag, form }) => tag && `${tag} ${fingerprint(form, 1)}`,
  ({ name, form }) => name && `${name} ${fingerprint(form, FINGERPRINT_DEPTH)}`,
  ({ form }) => fingerprint(form, FINGERPRINT_DEPTH),
  ({ tag }) => tag,
  ({ name }) => name,
  ({ form }) => constantsOf(form),
  ({ form }) => fingerprint(form, 1),
  ({ form }) => fingerprint(form, 0),
  ({ form }) => [...form.fields].flatMap(([name, { required }]) => (required ? [name] : [])).join() || undefined,
];

export interface Matches {
  pairs: [Variant, Variant][];
  removed: Variant[];
  added: Variant[];
}

/** Pairs the old and new variants of one JSON type. */
export function matchVariants(before: readonly Variant[], after: readonly Variant[]): Matches {
  const [removed, added] = [new Set(before), new Set(after)];
  const pairs: [Variant, Variant][] = [];
  const matchBy = (identityOf: (variant: Variant) => string | undefined): void => {
    if (removed.size === 0 || added.size === 0) return;
    const candidates = [...added].map((variant) => ({ variant, identity: identityOf(variant) }));
    for (const old of removed) {
      const wanted = identityOf(old);
      if (wanted === undefined) continue;
      const match = candidates.find(
        ({ variant, identity }) =>
          identity === wanted && added.has(variant) && (old.tag ?? variant.tag) === (variant.tag ?? old.tag),
      )?.variant;
      if (!match) continue;
      pairs.push([old, match]);
      removed.delete(old);
      added.delete(match);
    }
  };
  if (before.length > 1 || after.length > 1) IDENTITIES.forEach(matchBy);
  if (removed.size === 1 && added.size === 1) matchBy(() => 'the only one left');
  return { pairs, removed: [...removed], added: [...added] };
}

export function labelOf({ tag, name, form }: Variant): string {
  const fields = form.fields.size > 0 ? `{${[...form.fields.keys()].join(', ')}}` : undefined;
  const rules = form.rules.map(({ keyword, value, unread }) => (unread ? keyword : `${keyword} ${value}`));
  return tag ?? name ?? constantsOf(form) ?? fields ?? [form.type, ...rules, ...(form.values ?? [])].join(' ');
}
