import { TYPES } from './alternatives.js';
import { compareMembers } from './compare-members.js';
import { compareRules } from './compare-rules.js';
import {
  compareDeprecation,
  describeChange,
  finding,
  opposite,
  unproven,
  type Finding,
  type Reading,
  type Side,
} from './finding.js';
import { labelOf, matchVariants } from './match-variants.js';
import { areRivals, overlaps } from './overlap.js';
import { Pairs, type Pair } from './pairs.js';
import { isScalar, type Form, type Schema, type Schemas, type Variant } from './schemas.js';

/** The most variants that an unpaired one is tried against. */
const MAX_COVERS = 50;

const ofType = (variants: readonly Variant[], type: string): Variant[] =>
  variants.filter(({ form }) => form.type === type);
const keyOf = ({ side, exact }: Reading): string => `${side} ${exact === true}`;
const idsOf = (variants: readonly Variant[]): string => variants.map(({ form }) => form.id).join();
/** By forms, which all references to a schema share. */
const originOf = (before: readonly Variant[], after: readonly Variant[], side: Side): string =>
  `${idsOf(before)} ${idsOf(after)} ${side}`;

function typeText({ variants }: Schema): string {
  const present = TYPES.filter((type) => ofType(variants, type).length > 0);
  if (present.length === TYPES.length) return 'any';
  const names = present.map((type) => (ofType(variants, type).every(({ form }) => form.isInteger) ? 'integer' : type));
  return names.join(' or ') || 'nothing';
}

function compareTypes(before: Schema, after: Schema, side: Side): Finding[] {
  const exceeds = (one: Schema, other: Schema): boolean =>
    TYPES.some((type) => ofType(one.variants, type).length > 0 && ofType(other.variants, type).length === 0);
  const [narrows, widens] = [exceeds(before, after), exceeds(after, before)];
  if (!narrows && !widens) return [];
  return [finding(side, { narrows, widens }, `type changed from ${typeText(before)} to ${typeText(after)}`)];
}

/** A client that leaves a value out counts on the default that it was told. */
function compareDefaults({ fallback: was }: Schema, { fallback: is }: Schema, { side, exact }: Reading): Finding[] {
  const breaking = side === 'request' && !exact && was !== undefined;
  return was === is ? [] : [{ breaking, message: describeChange('default', was, is) }];
}

function compareDiscriminators({ discriminator: was }: Variant, { discriminator: is }: Variant, side: Side): Finding[] {
  if (was?.field === is?.field || !(was?.isImplied || is?.isImplied)) return [];
  const effect = { narrows: is !== undefined, widens: was !== undefined };
  return [finding(side, effect, describeChange('discriminator', was?.field, is?.field))];
}

export class SchemaComparison {
  private readonly pairs: Pairs;

  constructor(
    readonly before: Schemas,
    readonly after: Schemas,
  ) {
    this.pairs = new Pairs(after.source);
  }

  /** Takes schemas as they are written. */
  compare(subject: string, before: unknown, after: unknown, side: Side): Finding[] {
    const root = this.schemas(this.before.of(before), this.after.of(after), { side });
    this.pairs.settle();
    return root.describe(subject);
  }

  private schemas(before: Schema, after: Schema, reading: Reading): Pair {
    return this.pairs.of(`schemas ${before.id} ${after.id} ${keyOf(reading)}`, (pair) => {
      const { side } = reading;
      const own = [
        ...compareTypes(before, after, side),
        ...compareDefaults(before, after, reading),
        ...compareDeprecation(before.is('deprecated'), after.is('deprecated')),
      ];
      pair.report('', own, originOf(before.variants, after.variants, side));
      for (const type of TYPES) {
        const [was, is] = [ofType(before.variants, type), ofType(after.variants, type)];
        if (was.length === 0 || is.length === 0) continue;
        this.variants(pair, was, is, reading);
        for (const each of side === 'both' ? (['request', 'response'] as const) : [side])
          this.exclusion(pair, ofType(before.branches, type), ofType(after.branches, type), { ...reading, side: each });
      }
    });
  }

  private variants(pair: Pair, before: Variant[], after: Variant[], reading: Reading): void {
    const { side } = reading;
    const { pairs, removed, added } = matchVariants(before, after);
    const origin = originOf(before, after, side);
    for (const [was, is] of pairs) {
      const step = before.length > 1 || after.length > 1 ? `<${labelOf(is)}>` : '';
      pair.report('', compareDiscriminators(was, is, side), origin);
      // Merged scalars have no identity of their own, by which a pair could be found again.
      if (isScalar(was.form) && isScalar(is.form))
        pair.report(step, compareRules(was.form, is.form, side), originOf([was], [is], side));
      else pair.link(step, this.forms(was.form, is.form, reading));
    }
    for (const each of removed) this.unpaired(pair, each, after, 'removed', side, origin);
    for (const each of added) this.unpaired(pair, each, before, 'added', side, origin);
  }

  /** A variant that only the writer has breaks nothing if one of the reader's takes all its values. */
  private unpaired(pair: Pair, own: Variant, others: Variant[], verb: string, side: Side, origin: string): void {
    const writer = verb === 'removed' ? 'request' : 'response';
    const report = (breaking: boolean): void =>
      pair.report('', [{ breaking, message: `variant ${labelOf(own)} ${verb}` }], origin);
    if (side === opposite(writer)) return report(false);
    const covers = others.filter(
      ({ tag, discriminator }) => !discriminator || (tag === own.tag && !discriminator.isImplied),
    );
    let left = covers.length > MAX_COVERS || own.discriminator?.isImplied ? 0 : covers.length;
    // The breaking finding takes the place of the safe one.
    report(left === 0);
    for (const { form } of left > 0 ? covers : []) {
      const [was, is] = writer === 'request' ? [own.form, form] : [form, own.form];
      this.forms(was, is, { side: writer, exact: true }).ifBreaking(() => --left === 0 && report(true));
    }
  }

  /** `oneOf` refuses a value that fits two branches. That is no news if the writer's own `oneOf` refuses it too. */
  private exclusion(pair: Pair, before: Variant[], after: Variant[], { side, exact = false }: Reading): void {
    const [writers, readers] = side === 'request' ? [before, after] : [after, before];
    const report = (): void =>
      pair.report('', [unproven('variants of oneOf that may overlap changed')], originOf(before, after, side));
    let partners: Map<Variant, [Variant, Variant]> | undefined;
    const watched = new Set<[Variant, Variant]>();
    for (const rivals of overlaps(writers, readers, exact)) {
      partners ??= new Map(matchVariants(before, after).pairs.map((both) => [both[side === 'request' ? 1 : 0], both]));
      const [a, b] = [partners.get(rivals[0]), partners.get(rivals[1])];
      if (!a || !b || !areRivals(a[0], b[0]) || !areRivals(a[1], b[1])) return report();
      watched.add(a).add(b);
    }
    for (const [was, is] of watched)
      this.forms(was.form, is.form, { side: opposite(side), exact: true }).ifBreaking(report);
  }

  private forms(before: Form, after: Form, reading: Reading): Pair {
    const key = `forms ${before.id} ${after.id} ${keyOf(reading)}`;
    // A merged scalar has the id of one of its parts, and other values.
    const values = [before, after].map((form) => (isScalar(form) ? form.values : undefined));
    return this.pairs.of(`${key} ${JSON.stringify(values)}`, (pair) => {
      pair.report('', compareRules(before, after, reading.side), key);
      compareMembers(before, after, reading, {
        report: (step, findings, origin = key) => pair.report(step, findings, `${origin} ${reading.side}`),
        compare: (step, was, is, inner) =>
          pair.link(step, this.schemas(was ?? this.before.of(), is ?? this.after.of(), inner)),
      });
    });
  }
}
