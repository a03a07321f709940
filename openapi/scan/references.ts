import type { Node } from '@babel/types';
import { isPublic, parametersOf, type Declaration } from './declaration.js';
import type { Found } from './names.js';
import { parameterRoles } from './parameter-roles.js';
import type { SourceFile } from './source-file.js';
import { isModule, type Symbols } from './symbols.js';
import { alternativesOf } from './types/alternatives.js';
import { builtIn, CLASSES } from './types/built-in-names.js';
import { primitiveOf } from './types/scalars.js';
import { deferred, type Named, type TsType } from './types/ts-type.js';
import { DoubtfulType, ifReadable, UnsupportedType } from './types/unsupported-type.js';
import { ROW_BRANDS, utilityTypes } from './types/utility-types.js';

/** One use of a name. */
export interface Use {
  node: Node;
  file: SourceFile;
  args: TsType[];
  /** It stands in a type that is marked. */
  isInPublic: boolean;
}

/** What the input says of its declarations. */
export interface Known {
  symbols: Symbols;
  /** The names that `@openapi-type` defines in YAML. */
  defined: ReadonlySet<string>;
  /** The marked types, by their names in the document. */
  published: ReadonlyMap<string, Declaration>;
  nameOf(declaration: Declaration): string;
  read(declaration: Declaration, args: TsType[]): () => TsType;
}

/** `type Uuid = string` means the scalar of that name, but `interface Time { … }` does not. */
function agreesWithScalar(name: string, type: TsType): boolean {
  const { type: wanted } = builtIn(name) ?? {};
  const fits = (each: TsType): boolean =>
    each.kind === 'named' ||
    each.kind === name.toLowerCase() ||
    (each.kind === primitiveOf(each) && each.kind === (wanted === 'integer' ? 'number' : wanted));
  return wanted === undefined || (ifReadable(() => alternativesOf(type).every(fits)) ?? false);
}

/** A use of a type that the input declares. The document knows types only by name, so a namesake must not pass for it. */
export function declaredType(declaration: Declaration, use: Use, known: Known): TsType {
  const [name, read] = [known.nameOf(declaration), known.read(declaration, use.args)];
  const isGeneric = parametersOf(declaration).length > 0;
  const named: Named = { kind: 'named', name, args: use.args, read, ...(isGeneric && parameterRoles(declaration)) };
  if (isPublic(declaration) || known.defined.has(name)) return named;
  const namesake = known.published.get(name);
  const shadows = namesake !== undefined || utilityTypes.has(name) || builtIn(name) !== undefined;
  // Such as `Nullable<T>` or `Brand<T, B>`.
  if (isGeneric && declaration.node.type === 'TSTypeAliasDeclaration')
    return deferred(read, { node: use.node, fallback: shadows ? {} : undefined });
  if (!namesake && (!shadows || (!utilityTypes.has(name) && agreesWithScalar(name, named)))) return named;
  const isPlain = use.isInPublic && use.node.type === 'Identifier' && declaration.file === use.file;
  const Clash = isPlain && namesake && namesake.file !== use.file ? UnsupportedType : DoubtfulType;
  const message = `its ${name} is not marked with @openapi, and is not the ${name} of the document`;
  return { ...named, clash: new Clash(message, use.node) };
}

/** A use of a name that leads to no declaration. Undefined for one of the library, or one that only the document has. */
export function undeclaredType(
  path: readonly string[],
  from: (Found & { entry?: undefined }) | undefined,
  use: Use,
  known: Known,
): TsType | undefined {
  const name = path.at(-1) ?? '';
  const isGlobal = !from && path.length === 1;
  const isBuiltIn = utilityTypes.has(name) || CLASSES.has(name) || name === 'URL';
  const candidates = known.symbols.typesNamed(name).filter(({ file }) => from?.isAlias || (!from && !isModule(file)));
  const [only, ...others] = isGlobal && candidates.some(isPublic) ? candidates.filter(isPublic) : candidates;
  if (only && others.length === 0 && !(isGlobal && isBuiltIn) && (isGlobal || from))
    return declaredType(only, use, known);
  if (utilityTypes.has(name) && (isGlobal || path[0] === 'globalThis' || ROW_BRANDS.includes(name))) return undefined;
  const named: Named = { kind: 'named', name, args: use.args };
  const namesakes = known.symbols.typesNamed(name);
  const source = from ? `comes from ${from.specifier}, which is not found in the input` : 'is not imported';
  const doubt = new DoubtfulType(
    `its ${path.join('.')} ${source}, and may not be the ${name} that is known here`,
    use.node,
  );
  if (known.published.has(name) || namesakes.some(isPublic) || utilityTypes.has(name))
    return isGlobal && isBuiltIn
      ? deferred(() => ({ kind: 'unknown' }), { keywords: builtIn(name) })
      : { ...named, clash: doubt };
  const read = (): never => {
    throw doubt;
  };
  // A package's `Decimal` is likely to be sent as the scalar of that name, but its `Time` may be anything.
  const scalar = from && !isBuiltIn && !known.defined.has(name) && builtIn(name);
  if (scalar) return deferred(read, { node: use.node, fallback: scalar });
  if (namesakes.length === 0 || builtIn(name)) return from ? named : undefined;
  // The document may define the name, but the members of a namesake must not pass for its own.
  return { ...named, read };
}
