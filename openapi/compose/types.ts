import { isDeepStrictEqual } from 'node:util';
import { digestOf } from '../../registry/description/json-schema.js';
import type { Report } from '../../registry/errors/report.js';
import { suggest } from '../../registry/errors/suggest.js';
import { messageOf } from '../../registry/errors/usage-error.js';
import { isPlainObject } from '../../registry/json/plain-object.js';
import { casings } from '../../registry/syntax/casings.js';
import { escapePattern } from '../../registry/syntax/escape-pattern.js';
import { scalarSchemas } from '../../registry/types/scalars.js';
import {
  DOUBT,
  locate,
  refuse,
  SCHEMAS,
  TYPE,
  type GenericDefinition,
  type Origin,
  type Tree,
  type TypeUse,
} from '../pieces/piece.js';
import { rewrite, type Trail } from '../pieces/tree.js';
import { schemaOfText } from '../scan/type-text.js';
import { builtIn } from '../scan/types/built-in-names.js';

const MAX_GENERIC_DEPTH = 8;
const SCHEMA_KEYS = ['$ref', 'schema', 'items', 'additionalProperties', 'not', 'allOf', 'anyOf', 'oneOf'];

/** The types that decorators declare. Asking for one by name adds it to the document. */
export interface DeclaredTypes {
  has(name: string): boolean;
  generic(name: string): GenericDefinition | undefined;
}

/** How an argument is spelled in a name such as `Page_User`. It matches the spelling for decorated generics. */
function argumentName(schema: unknown): string {
  const { $ref, type, items, additionalProperties, properties, anyOf } = schema as Tree;
  if (typeof $ref === 'string') return $ref.slice($ref.lastIndexOf('/') + 1);
  if (Array.isArray(anyOf))
    return isDeepStrictEqual(anyOf[1], { type: 'null' })
      ? `Nullable${argumentName(anyOf[0])}`
      : anyOf.map(argumentName).join('Or');
  if (Array.isArray(type)) return `Nullable${argumentName({ ...(schema as Tree), type: type[0] as unknown })}`;
  if (items) return `${argumentName(items)}Array`;
  if (isPlainObject(properties)) return Object.keys(properties).map(casings.PascalCase).join('') || 'Empty';
  if (isPlainObject(additionalProperties)) return `${argumentName(additionalProperties)}Map`;
  const scalar = Object.entries(scalarSchemas).find(([, known]) => isDeepStrictEqual(known, schema))?.[0];
  return casings.PascalCase(scalar ?? ('enum' in (schema as Tree) ? 'enum' : String(type)));
}

/** Where only a schema or a pointer can stand, the `$` may be left out. */
function isTypeText(value: unknown, [key = '', parent = '']: Trail): value is string {
  if (typeof value !== 'string') return false;
  if (/^\$[A-Za-z_]/.test(value)) return SCHEMA_KEYS.includes(key) || parent === 'properties';
  return (key === '$ref' || key === 'schema') && !parent.startsWith('x-') && /^[A-Za-z_][\w$<>[\], |]*$/.test(value);
}

/** The line on which a name is used as a type, rather than one that only mentions it. */
function locateType(origin: Origin, name: string): string {
  const use = new RegExp(`(?:[$<:|&=]|@body|extends) ?${escapePattern(name)}(?!\\w)`);
  const index = origin.text?.split('\n').findIndex((line) => use.test(line)) ?? -1;
  return index < 0 || origin.line === undefined ? locate(origin, name) : `${origin.place}:${origin.line + index}`;
}

/** Resolves type names, from any source, to references, and makes the instances of generics. */
export class Types {
  readonly generics = new Map<string, GenericDefinition>();
  /** Where each generic is defined, which is where a mistake in it is reported. */
  readonly origins = new Map<string, Origin>();
  /** The instances that were made, by name. */
  readonly instances: Record<string, unknown> = {};
  private readonly argumentsOf = new Map<string, readonly unknown[]>();

  constructor(
    /** The schemas that pieces define. */
    private readonly defined: ReadonlySet<string>,
    private readonly declared: DeclaredTypes | undefined,
    private readonly report: Report,
  ) {}

  link(tree: unknown, origin: Origin, bound: ReadonlyMap<string, unknown> = new Map(), depth: number = 0): unknown {
    return rewrite(tree, (written, trail) => {
      if (isTypeText(written, trail)) return this.link(this.parse(written, origin), origin, bound, depth);
      if (!isPlainObject(written) || (trail[0] === 'properties' && trail[1] !== 'properties')) return written;
      const { [DOUBT]: doubt, ...value } = written;
      if (isPlainObject(doubt))
        this.warn(typeof doubt.where === 'string' ? doubt.where : locate(origin), String(doubt.message));
      const { [TYPE]: use, $ref, ...rest } = value;
      if (isPlainObject($ref)) return { ...$ref, ...rest };
      const { type, ...beside } = value;
      if (typeof type === 'string' && /^\$[A-Za-z_]/.test(type))
        return { ...(this.link(this.parse(type, origin), origin, bound, depth) as Tree), ...beside };
      if (typeof $ref === 'string' && $ref.startsWith(SCHEMAS)) this.knows($ref.slice(SCHEMAS.length));
      if (!isPlainObject(use) || typeof use.name !== 'string') return value;
      return { ...((bound.get(use.name) ?? this.resolve(use as unknown as TypeUse, origin, depth)) as Tree), ...rest };
    });
  }

  private warn(where: string, reason: string): void {
    this.report.warnings.push(
      `${where}: A schema allows more than its type does: ${reason}. Write the type out, or give it a schema with @openapi.`,
    );
  }

  private parse(text: string, origin: Origin): Tree {
    try {
      return schemaOfText(text);
    } catch (error) {
      return (
        refuse(
          this.report,
          locate(origin, text),
          `Cannot read the type ${text}: ${messageOf(error)}.`,
          'Write it like $User, $User[] or $Page<User>.',
        ) ?? {}
      );
    }
  }

  private knows(name: string): boolean {
    return this.defined.has(name) || (this.declared?.has(name) ?? false);
  }

  private resolve(
    { name, args: written = [], mayBeUnknown }: TypeUse,
    origin: Origin,
    depth: number,
  ): Tree | undefined {
    const where = locateType(origin, name);
    const generic = this.generics.get(name) ?? (this.defined.has(name) ? undefined : this.declared?.generic(name));
    const wanted = generic?.params.length ?? 0;
    const args = generic ? this.withDefaults(written, generic, origin, depth) : written;
    const plain = generic ? undefined : this.knows(name) ? { $ref: SCHEMAS + name } : builtIn(name);
    if (!generic && !plain && mayBeUnknown) {
      this.warn(where, `the type ${name} is not in the document`);
      return {};
    }
    if (!generic && !plain) {
      const hint = suggest(name, [...this.defined, ...this.generics.keys(), ...Object.keys(scalarSchemas)]);
      return refuse(
        this.report,
        where,
        `The type ${name} is unknown.`,
        `${hint.startsWith('Did') ? `${hint} ` : ''}Mark its declaration with @openapi, or list its class in schemas. A description goes in quotes.`,
      );
    }
    if (args.length !== wanted)
      return refuse(
        this.report,
        where,
        `${name} takes ${wanted} type argument(s), but has ${args.length}.`,
        'Correct the arguments.',
      );
    if (!generic) return plain;
    if (depth >= MAX_GENERIC_DEPTH)
      return refuse(
        this.report,
        where,
        `${name} expands more than ${MAX_GENERIC_DEPTH} levels deep.`,
        'Let it refer to itself only with its own parameters.',
      );
    return { $ref: SCHEMAS + this.instantiate(name, generic, args, origin, depth) };
  }

  private withDefaults(
    written: readonly unknown[],
    { params, defaults = {} }: GenericDefinition,
    origin: Origin,
    depth: number,
  ): unknown[] {
    const args = [...written];
    for (const param of params.slice(args.length)) {
      if (!Object.hasOwn(defaults, param) || depth >= MAX_GENERIC_DEPTH) break;
      args.push(
        this.link(defaults[param], origin, new Map(args.map((arg, index) => [params[index] ?? '', arg])), depth + 1),
      );
    }
    return args;
  }

  private instantiate(
    name: string,
    { params, schema }: GenericDefinition,
    args: readonly unknown[],
    origin: Origin,
    depth: number,
  ): string {
    const plain = [name, ...args.map(argumentName)].join('_');
    const isTaken = !isDeepStrictEqual(this.argumentsOf.get(plain) ?? args, args);
    const instance = isTaken ? `${plain}_${digestOf({ args })}` : plain;
    if (isTaken) {
      this.report.warnings.push(
        `${locate(origin, name)}: Two different instances of ${name} would both be called ${plain}, so this one is ${instance}. Give the argument a name of its own.`,
      );
    }
    if (this.argumentsOf.has(instance) || this.knows(instance)) return instance;
    this.argumentsOf.set(instance, args);
    this.instances[instance] = this.link(
      schema,
      this.origins.get(name) ?? origin,
      new Map(params.map((param, index) => [param, args[index]])),
      depth + 1,
    );
    return instance;
  }
}
