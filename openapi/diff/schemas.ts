import { canonicalJson } from '../../registry/json/canonical-json.js';
import { alternativesOf, mappedTag, TYPES, type Alternative, type JsonType } from './alternatives.js';
import { addsNoRule, unreadRules } from './keywords.js';
import { membersOf } from './members.js';
import { listed, rulesOf, type Rules } from './rules.js';
import { listOf, objectOf, type Json, type Source } from './source.js';

/** What a schema asks of the values of one JSON type, with every `allOf` merged. */
export interface Form extends Rules {
  id: number;
  type: JsonType;
  fields: ReadonlyMap<string, { required: boolean; schema: Schema }>;
  /** The schemas of items, map values and the like, by the text that they add to a field path. */
  inner: ReadonlyMap<string, Schema>;
}

export interface Variant {
  form: Form;
  name?: string;
  /** Its discriminator value. */
  tag?: string;
  /** The discriminator's field, and whether only the discriminator, and no `const`, ties it to the tag. */
  discriminator?: { field: string; isImplied: boolean };
  choices: Alternative['choices'];
}

/** Scalars that differ only in their values are one enum. */
function merged(branches: readonly Variant[]): Variant[] {
  const variants = new Map<string, Variant>();
  for (const branch of branches) {
    const { form, tag } = branch;
    const key = isScalar(form)
      ? canonicalJson([form.type, form.isInteger, form.rules, form.openValues])
      : `${form.id} ${tag}`;
    const twin = isScalar(form) ? variants.get(key)?.form : undefined;
    const values = twin?.values && form.values && [...new Set([...twin.values, ...form.values])].sort();
    variants.set(key, twin ? { ...branch, form: { ...form, values: listed(values, form.type) } } : branch);
  }
  return [...variants.values()];
}

export const isScalar = ({ type, inner }: Form): boolean => type !== 'object' && type !== 'array' && inner.size === 0;
export const isFalse = (schema: Schema | undefined): boolean => schema?.written.includes(false) ?? false;

/** Whether it is absent or plainly takes every value. */
export function isAnything(schema: Schema | undefined): boolean {
  const isFree = ({ rules, values, isInteger, fields, inner }: Form): boolean =>
    rules.length + fields.size + inner.size === 0 && !values && !isInteger;
  const takes = (type: JsonType): boolean => schema?.variants.some(({ form }) => form.type === type) ?? true;
  const isPlain = schema?.branches.every(({ form, choices }) => isFree(form) && choices.size === 0) ?? true;
  return isPlain && TYPES.every(takes);
}

/** A schema in one spelling. It is read on demand, so that it may contain itself. */
export class Schema {
  private knownAlternatives?: Alternative[];
  private knownBranches?: Variant[];
  private knownVariants?: Variant[];

  constructor(
    readonly id: number,
    readonly written: readonly unknown[],
    private readonly owner: Schemas,
  ) {}

  /** The variants as they are written, before those that are alike are merged. */
  get branches(): readonly Variant[] {
    return (this.knownBranches ??= this.alternatives.flatMap((each) => this.owner.variantsOf(each)));
  }

  get variants(): readonly Variant[] {
    return (this.knownVariants ??= merged(this.branches));
  }

  /** The `default`, as JSON text, wherever among the references, wrappers and variants it stands. */
  get fallback(): string | undefined {
    const holders = this.alternatives.flatMap(({ parts }) =>
      [...parts].filter((part) => 'default' in part).slice(0, 1),
    );
    return [...new Set(holders.map((part) => canonicalJson(part.default)))].sort().join(' or ') || undefined;
  }

  /** Whether every variant has the flag, not counting null. */
  is(flag: 'readOnly' | 'writeOnly' | 'deprecated'): boolean {
    const notNull = this.alternatives.filter(({ types }) => types.some((type) => type !== 'null'));
    const counted = notNull.length > 0 ? notNull : this.alternatives;
    return counted.length > 0 && counted.every(({ parts }) => [...parts].some((part) => part[flag] === true));
  }

  private get alternatives(): Alternative[] {
    return (this.knownAlternatives ??= alternativesOf(this.written, this.owner.source));
  }
}

/** The schemas of one document. Each is made once, which is what lets a comparison notice a cycle. */
export class Schemas {
  private readonly ids = new Map<unknown, number>();
  private readonly schemas = new Map<string, Schema>();
  private readonly forms = new Map<string, Form>();

  constructor(readonly source: Source) {}

  /** The schema of a value that satisfies all of `written`. One that is already read is itself. */
  of(...written: unknown[]): Schema {
    if (written[0] instanceof Schema) return written[0];
    const present = written.filter((schema) => schema !== undefined);
    const key = this.keyOf(present);
    const schema = this.schemas.get(key) ?? new Schema(this.schemas.size, present, this);
    this.schemas.set(key, schema);
    return schema;
  }

  variantsOf(alternative: Alternative): Variant[] {
    const { name, choices, types } = alternative;
    const parts = [...alternative.parts].filter((part) => !addsNoRule(part));
    return types
      .map((type) => this.formOf(parts, type))
      .filter(({ values }) => values?.length !== 0)
      .map((form) => ({ form, name, choices, ...(form.type === 'object' && this.tagOf(form, alternative)) }));
  }

  private tagOf({ fields }: Form, alternative: Alternative): Pick<Variant, 'tag' | 'discriminator'> {
    const field = alternative.discriminator?.propertyName;
    if (typeof field !== 'string') return {};
    // Through the parts, not the field's variants, which could lead back here.
    const written = [...alternative.parts].map((part) => objectOf(part.properties)[field] ?? true);
    const parts = fields.has(field) ? alternativesOf(written, this.source).flatMap((each) => [...each.parts]) : [];
    const { values } = rulesOf(parts, 'string');
    const constant = values?.length === 1 ? (JSON.parse(values.join()) as string) : undefined;
    const mapped = mappedTag(alternative);
    // A mapping that disagrees with the constant is what generated clients go by.
    const isImplied = constant === undefined || ![undefined, alternative.name, constant].includes(mapped);
    return { tag: isImplied ? mapped : constant, discriminator: { field, isImplied } };
  }

  private formOf(parts: Json[], type: JsonType): Form {
    const key = `${type} ${this.keyOf(parts)}`;
    const known = this.forms.get(key);
    if (known) return known;
    const { fields, inner, rules } = membersOf(parts, type, this.source);
    const required = new Set(parts.flatMap((part) => listOf(part.required).map(String)));
    const form: Form = {
      ...rulesOf(parts, type, [...rules, ...parts.flatMap((part) => unreadRules(part, this.source))]),
      id: this.forms.size,
      type,
      fields: new Map(fields.map(([name, all]) => [name, { required: required.has(name), schema: this.of(...all) }])),
      inner: new Map(inner.map(([step, all]) => [step, this.of(...all)])),
    };
    this.forms.set(key, form);
    return form;
  }

  private keyOf(written: readonly unknown[]): string {
    for (const schema of written) if (!this.ids.has(schema)) this.ids.set(schema, this.ids.size);
    return [...new Set(written.map((schema) => this.ids.get(schema)))].sort().join();
  }
}
