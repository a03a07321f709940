import type { Node } from '@babel/types';
import { Report } from '../../registry/errors/report.js';
import { casings, type Casing } from '../../registry/syntax/casings.js';
import {
  isDeclaration,
  isMark,
  isPublic,
  parametersOf,
  typeParametersOf,
  type Declaration,
  type Part,
} from './declaration.js';
import { decoratorOptions } from './decorator-options.js';
import { tagsNamed } from './doc-comment.js';
import { keywordsOf, type Keywords } from './member-keywords.js';
import { Modules } from './modules.js';
import { Names } from './names.js';
import { readConstant } from './read-constant.js';
import { enumMembers, readDeclaration } from './read-declaration.js';
import { readType } from './read-type.js';
import { declaredType, undeclaredType, type Known, type Use } from './references.js';
import type { SourceFile } from './source-file.js';
import { Symbols } from './symbols.js';
import { pathOf, withParameter, type TypeScope } from './type-scope.js';
import { indexed } from './types/keys.js';
import { deferred, literal, objectOf, once, type TsType } from './types/ts-type.js';
import { DoubtfulType, nested, UnsupportedType } from './types/unsupported-type.js';

/** Every type declared in the input. Only marked ones are exported, but one may be built from any of them. */
export class Declarations implements Known {
  readonly symbols: Symbols;
  readonly defined: ReadonlySet<string>;
  readonly published: ReadonlyMap<string, Declaration>;
  private readonly names: Names;
  private readonly plain = new Map<Declaration, () => TsType>();

  constructor(
    files: readonly SourceFile[],
    private readonly report: Report,
  ) {
    const modules = new Modules(files);
    this.symbols = new Symbols(files, modules);
    this.names = new Names(this.symbols, modules);
    const tags = files.flatMap(({ comments }) =>
      [...comments.values()].flatMap((each) => tagsNamed(each, 'openapi-type')),
    );
    this.defined = new Set(tags.filter((tag) => !isMark(tag)).map(({ text }) => /^[\w.-]*/.exec(text)?.[0] ?? ''));
    const all = files.flatMap(({ nodes }) => nodes.filter(isDeclaration).flatMap((node) => this.of(node) ?? []));
    this.published = new Map(all.filter(isPublic).map((each) => [this.nameOf(each), each]));
  }

  of(node: Node): Declaration | undefined {
    return this.symbols.declarationOf(node);
  }

  /** The name in the document. */
  nameOf({ name, node, file }: Declaration): string {
    return (
      decoratorOptions(node).get('name')?.toString() ?? keywordsOf(file.commentOn(node), new Report()).rename ?? name
    );
  }

  keywords({ node, file }: { node: Node; file: SourceFile }): Keywords {
    return keywordsOf(file.commentOn(node), this.report);
  }

  read(declaration: Declaration, args: TsType[]): () => TsType {
    const read =
      (args.length === 0 && this.plain.get(declaration)) ||
      once(() => readDeclaration(declaration, (part) => this.scopeOf(declaration, part, args)), declaration.node);
    if (args.length === 0) this.plain.set(declaration, read);
    return read;
  }

  /** The scope inside a part of a declaration. A parameter that has no argument takes its default. */
  scopeOf(declaration: Declaration, part: Part, args: readonly TsType[]): TypeScope {
    const option = Object.keys(casings).find((casing) => casing === decoratorOptions(part.node).get('renameAll'));
    const { renameAll = this.keywords(declaration).renameAll ?? (option as Casing | undefined) } = this.keywords(part);
    const hasNamesake = !isPublic(declaration) && this.symbols.typesNamed(declaration.name).length > 1;
    const isLenient = hasNamesake || part.file !== declaration.file || part.node.type !== declaration.node.type;
    let scope: TypeScope = { ...this.scopeIn(part.file, isPublic(part)), renameAll, isLenient };
    for (const [index, { name, constraint, default: fallback }] of typeParametersOf(part).entries()) {
      const before = scope;
      const type = args[index] ?? (fallback && deferred(() => readType(fallback, before)));
      if (!type) throw new UnsupportedType(`${declaration.name} needs an argument for ${name}`, part.node);
      scope = withParameter(scope, name, type, constraint);
    }
    return scope;
  }

  private scopeIn(file: SourceFile, isInPublic: boolean): TypeScope {
    return {
      parameters: new Map(),
      typeNamed: (node, args) => this.typeNamed({ node, file, args, isInPublic }),
      valueNamed: (node) => nested(() => this.valueNamed(node, file), node),
      keywordsOf: (node, isQuiet) => keywordsOf(file.commentOn(node), isQuiet ? new Report() : this.report),
    };
  }

  private typeNamed(use: Use): TsType | undefined {
    const around = use.file.ancestorsOf(use.node).flatMap((node) => parametersOf({ node }));
    if (around.includes(pathOf(use.node).join('.')))
      throw new DoubtfulType('it uses a type parameter of the function or class around it', use.node);
    const found = this.names.find(use.node, use.file, 'type');
    if (!found?.entry?.type) {
      const from = found?.entry ? undefined : found;
      const path = from?.path ?? pathOf(use.node);
      const [owner, ...others] = this.symbols
        .typesNamed(path.at(-2) ?? '')
        .filter(({ node }) => node.type === 'TSEnumDeclaration');
      if (!owner) return undeclaredType(path, from, use, this);
      if (others.length > 0 || from?.isAlias === false)
        throw new DoubtfulType(`which enum ${owner.name} is cannot be told`, use.node);
      return this.memberOf(this.enumObject(owner), path.slice(-1));
    }
    const { type } = found.entry;
    return found.rest.length === 0 ? declaredType(type, use, this) : this.memberOf(this.enumObject(type), found.rest);
  }

  private valueNamed(node: Node, file: SourceFile): TsType {
    const found = this.names.find(node, file, 'value');
    if (!found?.entry) throw new UnsupportedType('typeof needs a constant or an enum that is declared in the input');
    const { constant, type } = found.entry;
    const whole = constant
      ? readConstant(constant.node, this.scopeIn(constant.file, false))
      : type && this.enumObject(type);
    return this.memberOf(whole ?? objectOf([]), found.rest);
  }

  private enumObject(declaration: Declaration): TsType {
    return objectOf(enumMembers(declaration, (part) => this.scopeOf(declaration, part, [])));
  }

  private memberOf(whole: TsType, path: readonly string[]): TsType {
    return path.reduce((type, word) => indexed(type, literal(word)), whole);
  }
}
