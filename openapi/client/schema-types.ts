import { isPlainObject } from '../../registry/json/plain-object.js';
import { SCHEMAS, type Tree } from '../pieces/piece.js';
import { follow } from '../pieces/references.js';
import { listAt, mapAt } from '../pieces/tree.js';
import { byText, typeName, type Names } from './names.js';
import { block, docComment, keyOf, literalOf } from './source-text.js';

/** What the type `string` or `number` alone does not tell. */
const FORMAT_NOTES = new Map<unknown, string>([
  ['date-time', 'An instant as text, such as `2030-01-31T08:00:00.000Z`.'],
  ['date', 'A day as text, such as `2030-01-31`.'],
  ['time', 'A time of day as text, such as `09:30:00`.'],
  ['decimal', 'A decimal as text, such as `12.50`.'],
  ['bigint', 'A whole number as text.'],
  ['byte', 'Bytes in base64.'],
]);

/** The text of a type, and how it must be wrapped to stand inside another. */
interface Printed {
  text: string;
  operator?: '|' | '&';
}

const UNKNOWN: Printed = { text: 'unknown' };

function joined(parts: readonly Printed[], operator: '|' | '&'): Printed {
  if (operator === '|' && parts.some(({ text }) => text === 'unknown')) return UNKNOWN;
  const distinct = [...new Map(parts.map((part) => [part.text, part])).values()].filter(
    ({ text }) => text !== 'unknown',
  );
  if (distinct.length <= 1) return distinct[0] ?? (operator === '|' ? { text: 'never' } : UNKNOWN);
  const texts = distinct.map((part) => (operator === '&' && part.operator === '|' ? `(${part.text})` : part.text));
  return { text: texts.join(` ${operator} `), operator };
}

/** The doc comment of a schema, or of the parameter that has it. */
export function commentOn(schema: unknown, holder: Tree = {}): string {
  const own = isPlainObject(schema) ? schema : {};
  const fallback = own.default === undefined ? undefined : `The default is \`${JSON.stringify(own.default)}\`.`;
  const notes = [holder.description ?? own.description, FORMAT_NOTES.get(own.format), fallback];
  return docComment([notes.filter((note) => typeof note === 'string').join(' ')], { ...own, ...holder });
}

/** Writes the schemas of one document as TypeScript, with the types that their values have in JSON. */
export class SchemaTypes {
  /** By the schema itself, since a reference to it may be spelt in several ways. */
  private readonly named = new Map<unknown, string>();
  private readonly components: { key: string; name: string; schema: unknown }[];
  private readonly used = new Set<string>();
  private readonly inlining = new Set<unknown>();

  constructor(
    private readonly document: Tree,
    names: Names,
  ) {
    // Those whose names need no change choose first.
    const rank = (key: string): number => Number(typeName(key) !== key);
    this.components = Object.entries(mapAt(mapAt(document, 'components'), 'schemas'))
      .sort(([a], [b]) => rank(a) - rank(b) || byText(a, b))
      .map(([key, schema]) => ({ key, schema, name: names.claim(typeName(key), `${typeName(key)}Model`) }));
    for (const { schema, name } of this.components) if (isPlainObject(schema)) this.named.set(schema, name);
  }

  of(schema: unknown): string {
    return this.print(schema).text;
  }

  /** A schema and all that it refers to or chooses from, without going into members or items. */
  alternativesOf(schema: unknown, seen: Set<unknown> = new Set()): Tree[] {
    if (!isPlainObject(schema) || seen.has(schema)) return [];
    seen.add(schema);
    const target = typeof schema.$ref === 'string' ? follow(this.document, schema.$ref) : undefined;
    const parts = [target, ...['allOf', 'anyOf', 'oneOf'].flatMap((keyword) => listAt(schema, keyword))];
    return [schema, ...parts.flatMap((part) => this.alternativesOf(part, seen))];
  }

  /** The JSON types that a value may have. None means any. */
  kindsOf(schema: unknown): unknown[] {
    return [...new Set(this.alternativesOf(schema).flatMap(({ type }) => type ?? []))];
  }

  propertiesOf(schema: unknown): Map<string, unknown> {
    return new Map(this.alternativesOf(schema).flatMap((one) => Object.entries(mapAt(one, 'properties'))));
  }

  /** Call it last. The schemas of filters are left out unless they were asked for, since the runtime has its own. */
  declarations(): string[] {
    const declared = this.components.map(({ key, name, schema }) => {
      const { text, operator } = this.print(schema);
      const isInterface = operator === undefined && text.startsWith('{\n') && text.endsWith('}');
      const code = isInterface ? `export interface ${name} ${text}` : `export type ${name} = ${text};`;
      return { key, name, code: commentOn(schema) + code };
    });
    return declared
      .filter(({ key, name }) => this.used.has(name) || !key.startsWith('Filter_'))
      .sort((a, b) => byText(a.name, b.name))
      .map(({ code }) => code);
  }

  private print(schema: unknown): Printed {
    if (!isPlainObject(schema)) return schema === false ? { text: 'never' } : UNKNOWN;
    const choices = 'const' in schema ? [schema.const] : Array.isArray(schema.enum) ? schema.enum : undefined;
    if (choices)
      return joined(
        choices.map((choice) => ({ text: literalOf(choice) })),
        '|',
      );
    const each = (keyword: string): Printed[] => listAt(schema, keyword).map((part) => this.print(part));
    const unions = ['oneOf', 'anyOf']
      .filter((keyword) => keyword in schema)
      .map((keyword) => joined(each(keyword), '|'));
    const reference = typeof schema.$ref === 'string' ? [this.reference(schema.$ref)] : [];
    const parts = [...reference, ...each('allOf'), ...unions].filter(({ text }) => text !== 'unknown');
    // Beside its parts, `type: object` says nothing more, and as an index signature it would let any member in.
    const isBare = parts.length > 0 && schema.type === 'object' && !('properties' in schema);
    return joined([...(isBare ? [] : [this.own(schema)]), ...parts], '&');
  }

  private reference(reference: string): Printed {
    const target = follow(this.document, reference);
    const name = reference.startsWith(SCHEMAS) ? this.named.get(target) : undefined;
    if (name !== undefined) {
      this.used.add(name);
      return { text: name };
    }
    if (this.inlining.has(target)) return UNKNOWN;
    this.inlining.add(target);
    const printed = this.print(target);
    this.inlining.delete(target);
    return printed;
  }

  private own(schema: Tree): Printed {
    const implied = 'properties' in schema || 'additionalProperties' in schema ? 'object' : schema.items && 'array';
    const kinds = [schema.type ?? implied].flat().map((kind: unknown): Printed => {
      if (kind === 'object') return { text: this.object(schema) };
      if (kind === 'array') return { text: this.array(schema) };
      if (kind === 'string') return { text: schema.format === 'binary' ? 'Blob' : 'string' };
      if (kind === 'integer' || kind === 'number') return { text: 'number' };
      return kind === 'boolean' || kind === 'null' ? { text: kind } : UNKNOWN;
    });
    return joined(kinds, '|');
  }

  private array(schema: Tree): string {
    const wrapped = (part: unknown): string => {
      const { text, operator } = this.print(part);
      return operator ? `(${text})` : text;
    };
    const first = listAt(schema, 'prefixItems');
    if (first.length === 0) return `${wrapped(schema.items)}[]`;
    const required = typeof schema.minItems === 'number' ? schema.minItems : first.length;
    const isClosed = schema.items === false || schema.maxItems === first.length;
    const items = first.map((item, index) => wrapped(item) + (index < required ? '' : '?'));
    return `[${[...items, ...(isClosed ? [] : [`...${wrapped(schema.items)}[]`])].join(', ')}]`;
  }

  private object(schema: Tree): string {
    const { additionalProperties: others, patternProperties } = schema;
    const required = listAt(schema, 'required');
    const members = Object.entries(mapAt(schema, 'properties')).map(([name, member]) => {
      const modifier = isPlainObject(member) && member.readOnly === true ? 'readonly ' : '';
      return `${commentOn(member)}${modifier}${keyOf(name)}${required.includes(name) ? '' : '?'}: ${this.of(member)};`;
    });
    if (members.length === 0) return `{ [key: string]: ${patternProperties ? 'unknown' : this.of(others)} }`;
    return block(others || patternProperties ? [...members, '[key: string]: unknown;'] : members);
  }
}
