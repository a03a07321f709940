import type { Node, VariableDeclarator } from '@babel/types';
import { isDeclaration, isPublic, type Declaration, type Part } from './declaration.js';
import { nameOf } from './literals.js';
import type { Modules } from './modules.js';
import type { SourceFile } from './source-file.js';

/** What one name stands for in one place. TypeScript lets a type, a value and a namespace share it. */
export interface Entry {
  type?: Declaration;
  constant?: { node: VariableDeclarator; file: SourceFile };
  /** The members of a namespace. */
  table?: Table;
  isExported?: boolean;
}

export type Table = Map<string, Entry>;

function slot<Key, Value>(map: Map<Key, Value>, key: Key, make: () => Value): Value {
  if (!map.has(key)) map.set(key, make());
  return map.get(key) as Value;
}

const newTable = (): Table => new Map();
const isBlock = ({ type }: Node): boolean => /^(Program|TSModuleBlock|BlockStatement|StaticBlock)$/.test(type);

/** What `declare module` adds to a type comes after the type itself. */
const rankOf = ({ node, file }: Part): number =>
  Number(file.ancestorsOf(node).some((each) => each.type === 'TSModuleDeclaration' && each.id.type !== 'Identifier'));

export const isModule = ({ program }: SourceFile): boolean =>
  program.body.some(({ type }) => /^(Im|Ex)port/.test(type));

/** Everything that the input declares, by the block or the namespace in which it stands. */
export class Symbols {
  readonly globals: Table = new Map();
  private readonly locals = new Map<Node, Table>();
  private readonly entries = new Map<Node, Entry>();
  private readonly byName = new Map<string, Set<Entry>>();

  constructor(
    files: readonly SourceFile[],
    private readonly modules: Modules,
  ) {
    for (const file of files) for (const node of file.nodes) this.declare(node, file);
  }

  declarationOf(node: Node): Declaration | undefined {
    return this.entries.get(node)?.type;
  }

  /** The types of a name, anywhere in the input. */
  typesNamed(name: string): Declaration[] {
    return [...(this.byName.get(name) ?? [])].flatMap(({ type }) => type ?? []);
  }

  topOf(file: SourceFile): Table {
    return file.place.endsWith('.d.ts') && !isModule(file) ? this.globals : slot(this.locals, file.program, newTable);
  }

  /** The tables in which a name is looked up, the innermost first. */
  tablesAround(node: Node, file: SourceFile): Table[] {
    return file.ancestorsOf(node).flatMap((block) => {
      if (block.type === 'Program') return this.topOf(file);
      return block.type === 'TSModuleDeclaration' ? this.membersOf(block, file) : (this.locals.get(block) ?? []);
    });
  }

  private membersOf(node: Node & { type: 'TSModuleDeclaration' }, file: SourceFile): Table {
    if (node.kind === 'global') return this.globals;
    if (node.id.type === 'Identifier') return (this.entryFor(node.id.name, node, file).table ??= newTable());
    const augmented = this.modules.find(node.id.value, file);
    return typeof augmented === 'string' ? slot(this.locals, node, newTable) : this.topOf(augmented);
  }

  private entryFor(name: string, node: Node, file: SourceFile): Entry {
    const ancestors = file.ancestorsOf(node);
    const at = ancestors.findIndex((each) => isBlock(each) || each.type === 'TSModuleDeclaration');
    const block = ancestors[at] ?? file.program;
    const owner = block.type === 'TSModuleBlock' ? ancestors[at + 1] : block;
    const isExported = ancestors.slice(0, at).some(({ type }) => type === 'ExportNamedDeclaration');
    const isAmbient = file.place.endsWith('.d.ts') || ancestors.some((each) => 'declare' in each && each.declare);
    const table =
      owner?.type === 'TSModuleDeclaration' && (isExported || isAmbient || owner === block)
        ? this.membersOf(owner, file)
        : block.type === 'Program'
          ? this.topOf(file)
          : slot(this.locals, block, newTable);
    const entry = slot(table, name, (): Entry => ({}));
    entry.isExported ||= isExported || isAmbient;
    return entry;
  }

  private declare(node: Node, file: SourceFile): void {
    if (node.type === 'TSModuleDeclaration') this.membersOf(node, file);
    if (node.type === 'VariableDeclaration' && node.kind === 'const') {
      for (const each of node.declarations) {
        const name = nameOf(each.id);
        if (name !== undefined) this.entryFor(name, node, file).constant = { node: each, file };
      }
    }
    if (!isDeclaration(node) || !node.id) return;
    const { name } = node.id;
    const entry = this.entryFor(name, node, file);
    const parts = [...(entry.type?.parts ?? []), { node, file }].sort((a, b) => rankOf(a) - rankOf(b));
    entry.type = { ...(parts.find(isPublic) ?? parts[0] ?? { node, file }), name, parts };
    this.entries.set(node, entry);
    slot(this.byName, name, () => new Set()).add(entry);
  }
}
