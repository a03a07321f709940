import type { ClassDeclaration, Node, TSTypeElement } from '@babel/types';
import { literalValue, nameOf } from '../../../openapi/scan/literals.js';
import type { SourceFile } from '../../../openapi/scan/source-file.js';
import type { Names } from '../source/names.js';
import { builtInType } from './built-in-types.js';
import { typeParameterCount } from './model-classes.js';
import { constantEntries, enumEntries } from './value-lists.js';
import { unionOf, UNREAD, type Mention, type WrittenType } from './written-type.js';

/** Both end a type that contains itself, or that doubles at each step. */
const MAX_DEPTH = 32;
const MAX_PARTS = 2000;

const KEYWORDS: Partial<Record<Node['type'], WrittenType>> = {
  TSStringKeyword: { kind: 'scalar', scalar: 'string' },
  TSNumberKeyword: { kind: 'scalar', scalar: 'double' },
  TSBooleanKeyword: { kind: 'scalar', scalar: 'boolean' },
  TSNullKeyword: { kind: 'nothing', orNull: true },
  TSUndefinedKeyword: { kind: 'nothing', orUndefined: true },
  TSVoidKeyword: { kind: 'nothing', orUndefined: true },
  TSAnyKeyword: { kind: 'anything' },
  TSUnknownKeyword: { kind: 'anything' },
};

const unwrapped = (node: Node): Node => (node.type === 'TSParenthesizedType' ? unwrapped(node.typeAnnotation) : node);

/** Reads one type annotation, through the aliases and imports that it names. */
export class TypeReader {
  private depth = 0;
  private parts = 0;

  constructor(private readonly names: Names) {}

  read(node: Node | null | undefined, file: SourceFile): WrittenType {
    if (!node || this.depth >= MAX_DEPTH || ++this.parts > MAX_PARTS) return UNREAD;
    this.depth++;
    const type = this.typeOf(unwrapped(node), file);
    this.depth--;
    return type;
  }

  /** The type that the compiler infers from `= Role.User` or `= 'a' as Plan`. */
  ofInitialiser(value: Node | null | undefined, file: SourceFile): WrittenType {
    if (value?.type === 'TSAsExpression') return this.read(value.typeAnnotation, file);
    const list = value?.type === 'MemberExpression' ? this.mention(value.object, file) : undefined;
    return list?.target.node.type === 'TSEnumDeclaration' ? this.valuesIn(list) : UNREAD;
  }

  private typeOf(node: Node, file: SourceFile): WrittenType {
    switch (node.type) {
      case 'TSTypeAnnotation':
        return this.read(node.typeAnnotation, file);
      case 'TSLiteralType': {
        const value = literalValue(node.literal);
        if (typeof value === 'boolean') return { kind: 'scalar', scalar: 'boolean' };
        return value === undefined ? UNREAD : { kind: 'values', values: [value] };
      }
      case 'TSUnionType':
        return unionOf(node.types.map((part) => this.read(part, file)));
      case 'TSArrayType':
        return { kind: 'array', items: this.read(node.elementType, file) };
      case 'TSTypeLiteral':
        return this.objectOf(node.members, file);
      case 'TSTypeOperator': {
        if (node.operator === 'readonly') return this.read(node.typeAnnotation, file);
        const keys = this.keysOf(node, file);
        const entries = keys && constantEntries(keys.target.node);
        // The keys of a list, and keys that are numbers, are not just these names.
        if (!entries || entries.some(([name]) => /^\d/.test(name))) return UNREAD;
        return { kind: 'values', values: entries.map(([name]) => name) };
      }
      case 'TSIndexedAccessType': {
        const list = this.queried(node.objectType, file);
        const index = unwrapped(node.indexType);
        const isWhole = index.type === 'TSNumberKeyword' || this.keysOf(index, file)?.target.node === list?.target.node;
        return list && isWhole ? this.valuesIn(list) : UNREAD;
      }
      case 'TSTypeReference':
        return this.referenced(node.typeName, node.typeParameters?.params ?? [], file);
      case 'TSExpressionWithTypeArguments':
        return this.referenced(node.expression, node.typeParameters?.params ?? [], file);
      default:
        return KEYWORDS[node.type] ?? UNREAD;
    }
  }

  private referenced(name: Node, args: readonly Node[], file: SourceFile): WrittenType {
    const found = this.names.resolve(name, 'type', file);
    if (!found) return UNREAD;
    if (found.kind === 'package' && found.module === 'corbel' && found.name === 'Infer') {
      const constant = args[0] && this.queried(args[0], file);
      return constant ? { kind: 'inferred', constant } : UNREAD;
    }
    const types = args.map((arg) => this.read(arg, file));
    if (found.kind !== 'declared') return builtInType(found, types);
    const { node } = found;
    const mention = { target: found, file, name };
    if (node.type === 'ClassDeclaration') return this.modelOf(node, mention, types);
    if (node.type === 'TSEnumDeclaration') return this.valuesIn(mention);
    if (node.type === 'TSTypeAliasDeclaration') return this.read(node.typeAnnotation, found.file);
    if (node.type === 'TSEnumMember') {
      const owner = name.type === 'TSQualifiedName' ? this.mention(name.left, file)?.target.node : undefined;
      const entry = owner?.type === 'TSEnumDeclaration' ? enumEntries(owner)?.[owner.members.indexOf(node)] : undefined;
      return entry ? { kind: 'values', values: [entry[1]] } : UNREAD;
    }
    if (node.type !== 'TSInterfaceDeclaration') return UNREAD;
    const parts = [
      ...(node.extends ?? []).map((parent) => this.read(parent, found.file)),
      this.objectOf(node.body.body, found.file),
    ];
    if (!parts.every((part) => part.kind === 'object')) return UNREAD;
    return { kind: 'object', members: new Map(parts.flatMap(({ members }) => [...members])) };
  }

  private modelOf(node: ClassDeclaration, model: Mention, args: readonly WrittenType[]): WrittenType {
    const isUsable = typeParameterCount(node, model.target.file, this.names) === args.length;
    return isUsable ? { kind: 'model', model, args } : UNREAD;
  }

  private objectOf(elements: readonly TSTypeElement[], file: SourceFile): WrittenType {
    const members = new Map<string, WrittenType>();
    for (const element of elements) {
      const name = element.type === 'TSPropertySignature' && !element.computed ? nameOf(element.key) : undefined;
      if (element.type !== 'TSPropertySignature' || name === undefined || name === '__proto__') return UNREAD;
      const type = this.read(element.typeAnnotation, file);
      members.set(name, element.optional ? { ...type, orUndefined: true } : type);
    }
    return { kind: 'object', members };
  }

  private valuesIn(list: Mention): WrittenType {
    const { node } = list.target;
    const values = constantEntries(node)?.map(([, value]) => value);
    const existsAtRunTime = !('const' in node && node.const) && !('declare' in node && node.declare);
    return values ? { kind: 'values', values: [...new Set(values)], list: existsAtRunTime ? list : undefined } : UNREAD;
  }

  /** The `X` of `keyof typeof X`. */
  private keysOf(node: Node, file: SourceFile): Mention | undefined {
    const isKeyof = node.type === 'TSTypeOperator' && node.operator === 'keyof';
    return isKeyof ? this.queried(node.typeAnnotation, file) : undefined;
  }

  /** The `X` of `typeof X`. */
  private queried(type: Node, file: SourceFile): Mention | undefined {
    const node = unwrapped(type);
    return node.type === 'TSTypeQuery' ? this.mention(node.exprName, file) : undefined;
  }

  private mention(name: Node, file: SourceFile): Mention | undefined {
    const target = this.names.resolve(name, 'value', file);
    return target?.kind === 'declared' ? { target, file, name } : undefined;
  }
}
