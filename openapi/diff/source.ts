import { UsageError } from '../../registry/errors/usage-error.js';
import { isPlainObject } from '../../registry/json/plain-object.js';
import { follow } from '../pieces/references.js';

export type Json = Record<string, unknown>;

export const objectOf = (value: unknown): Json => (isPlainObject(value) ? value : {});
export const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
export const sortedKeys = (...maps: ReadonlyMap<string, unknown>[]): string[] =>
  [...new Set(maps.flatMap((map) => [...map.keys()]))].sort();

/** Their values are the user's data, in which `$ref` means nothing. */
const DATA_KEYWORDS = /^(example|examples|default|enum|const|x-(?!(additionalOperations|webhooks)$).*)$/;
/** Their keys are the user's names, so `default` there is no keyword. */
const NAMING_KEYWORDS =
  /^(properties|patternProperties|dependentSchemas|\$defs|schemas|responses|parameters|headers|requestBodies|pathItems|webhooks|callbacks)$/;

/** One of the two documents. It is refused unless it is OpenAPI 3 and every reference in it leads somewhere. */
export class Source {
  readonly root: Json;
  /** The schemas that have a `$dynamicAnchor`. */
  readonly dynamicAnchors: Json[] = [];
  private readonly targets = new Map<string, unknown>();

  constructor(
    document: unknown,
    private readonly label: 'old' | 'new',
  ) {
    this.root = objectOf(document);
    const { openapi, swagger, paths } = this.root;
    if (swagger !== undefined) this.refuse('is Swagger 2. Convert it to OpenAPI 3 first');
    // YAML reads an unquoted 3.1 as a number.
    if (!/^3(\.|$)/.test(typeof openapi === 'string' || typeof openapi === 'number' ? String(openapi) : ''))
      this.refuse('is not an OpenAPI 3 document: it needs a top-level key such as "openapi: 3.1.0"');
    this.entries(paths, 'paths');
    this.checkReferences();
  }

  refuse(reason: string): never {
    throw new UsageError('INVALID_ARGUMENT', `The ${this.label} document ${reason}.`);
  }

  /** The entries of a map that may be absent. */
  entries(value: unknown, what: string): [string, unknown][] {
    if (!isPlainObject(value ?? {})) this.refuse(`has something other than an object as ${what}`);
    return Object.entries(objectOf(value));
  }

  /** The items of a list that may be absent. */
  items(value: unknown, what: string): unknown[] {
    if (!Array.isArray(value ?? [])) this.refuse(`has something other than a list as ${what}`);
    return listOf(value);
  }

  target(ref: string): unknown {
    if (!this.targets.has(ref)) this.targets.set(ref, this.lookUp(ref));
    return this.targets.get(ref);
  }

  /** Follows the references of anything but a schema. Keys beside a `$ref` win. */
  resolve(value: unknown, what: string): Json {
    let resolved = Object.fromEntries(this.entries(value, what));
    for (const seen = new Set<string>(); typeof resolved.$ref === 'string';) {
      const { $ref, ...siblings } = resolved;
      if (seen.has($ref)) this.refuse(`has a $ref that leads only to itself: "${$ref}"`);
      seen.add($ref);
      resolved = { ...Object.fromEntries(this.entries(this.target($ref), what)), ...siblings };
    }
    return resolved;
  }

  private lookUp(ref: string): unknown {
    if (!ref.startsWith('#/'))
      this.refuse(`has the $ref "${ref}", but only those that start with "#/" are followed. Bundle it into one file`);
    const value = follow(this.root, ref);
    return value === undefined ? this.refuse(`has a $ref that points at nothing: "${ref}"`) : value;
  }

  private checkReferences(): void {
    // A map's iterator visits what is added meanwhile, and each key once, so neither depth nor cycles matter.
    const holdsNames = new Map<object, boolean>([[this.root, false]]);
    for (const [object, isNames] of holdsNames) {
      for (const [key, value] of Object.entries(object as Json)) {
        if (key === '$ref' && typeof value === 'string') this.target(value);
        if (key === '$dynamicAnchor' && !isNames) this.dynamicAnchors.push(object as Json);
        if (typeof value === 'object' && value !== null && (isNames || !DATA_KEYWORDS.test(key)))
          holdsNames.set(value, !isNames && NAMING_KEYWORDS.test(key));
      }
    }
  }
}
