import type { ValidateFunction } from 'ajv';
import type { Ajv2020 } from 'ajv/dist/2020.js';
import { definitionOf, schemaOf, type SchemaDialect } from '../../registry/description/json-schema.js';
import type { NamedShape, Shape } from '../../registry/description/shape.js';
import { createAjv } from './ajv.js';
import { issuesOf } from './ajv-issues.js';
import type { Issue } from './issue.js';

/** Gives the issues of wire data, or undefined if it has none. */
export type Validator = (wire: unknown) => Issue[] | undefined;

/** Collecting every error costs Ajv quadratic time, so larger values get only their first one. */
const MAX_NODES_FOR_ALL_ERRORS = 2000;

function isSmall(root: unknown): boolean {
  const nodes = [root];
  for (const node of nodes) {
    if (typeof node !== 'object' || node === null) continue;
    const children = Object.values(node);
    if (nodes.length + children.length > MAX_NODES_FOR_ALL_ERRORS) return false;
    nodes.push(...(children as unknown[]));
  }
  return true;
}

/** Compiles the very schemas that the document shows. */
class Compiler implements SchemaDialect {
  readonly direction = 'input';
  /** Files and Standard Schemas are checked by their decoders. */
  readonly file = {};
  readonly branches = true;
  private readonly ids = new Map<NamedShape, string>();
  private readonly compiled = new Map<string, ValidateFunction>();

  constructor(private readonly ajv: Ajv2020) {}

  embed(): Record<string, never> {
    return {};
  }

  refer(shape: NamedShape): { $ref: string } {
    let id = this.ids.get(shape);
    if (id === undefined) {
      id = `shape${this.ids.size}`;
      this.ids.set(shape, id);
      this.ajv.addSchema(definitionOf(shape, this), id);
    }
    return { $ref: id };
  }

  compile(shape: Shape): ValidateFunction {
    const schema = schemaOf(shape, this);
    const key = JSON.stringify(schema);
    let validate = this.compiled.get(key);
    if (!validate) {
      const isReference = typeof schema.$ref === 'string' && Object.keys(schema).length === 1;
      validate = isReference
        ? (this.ajv.getSchema(schema.$ref as string) as ValidateFunction)
        : this.ajv.compile(schema);
      this.compiled.set(key, validate);
    }
    return validate;
  }
}

export class Validators {
  private readonly quick = new Compiler(createAjv({ discriminator: true }));
  private thorough: Compiler | undefined;

  /** Compiled on first use, since compiling them all would double a large app's boot. `RuleChecker` vouches for them. */
  for(shape: Shape): Validator {
    let isValid: ValidateFunction | undefined;
    let findAll: ValidateFunction | undefined;
    return (wire) => {
      isValid ??= this.quick.compile(shape);
      if (isValid(wire)) return undefined;
      if (!isSmall(wire)) return issuesOf(isValid.errors ?? []);
      this.thorough ??= new Compiler(createAjv({ discriminator: true, allErrors: true }));
      findAll ??= this.thorough.compile(shape);
      findAll(wire);
      return issuesOf(findAll.errors ?? []);
    };
  }
}
