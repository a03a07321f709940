import { dirname, relative, sep } from 'node:path';
import type { Node } from '@babel/types';
import { nameOf } from '../../../openapi/scan/literals.js';
import type { SourceFile } from '../../../openapi/scan/source-file.js';
import type { Names } from '../source/names.js';
import type { Sources } from '../source/sources.js';
import type { Mention, WrittenType } from './written-type.js';

export const quoted = (value: string | number): string =>
  typeof value === 'number'
    ? `${value}`
    : `'${JSON.stringify(value).slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'")}'`;

const importsOf = (file: SourceFile): (Node & { type: 'ImportDeclaration' })[] =>
  file.program.body.filter((statement) => statement.type === 'ImportDeclaration');

/** Writes types as they must be written at one place in a file, and notes the imports that the file lacks for it. */
export class Spelling {
  private readonly missing = new Map<string, Set<string>>();

  constructor(
    private readonly file: SourceFile,
    private readonly at: Node,
    private readonly names: Names,
    private readonly sources: Sources,
  ) {}

  /** The import statements that the texts given so far need. */
  get imports(): string[] {
    return [...this.missing].map(
      ([module, names]) => `import { ${[...names].sort().join(', ')} } from ${quoted(module)}`,
    );
  }

  /** One of Corbel's exports, under the name that the file has for it. */
  corbel(name: string): string {
    for (const { local } of importsOf(this.file).flatMap(({ specifiers }) => specifiers)) {
      const found = this.names.named(local.name, 'value', this.file, this.at);
      if (found?.kind !== 'package' || found.module !== 'corbel' || found.isTypeOnly) continue;
      if (found.name === name) return local.name;
      if (found.name === undefined) return `${local.name}.${name}`;
    }
    const local = this.isFree(name) ? name : `corbel${name.charAt(0).toUpperCase()}${name.slice(1)}`;
    return this.imported('corbel', name, local);
  }

  /** The type without its own null and undefined. Undefined if some part of it cannot be written. */
  type(type: WrittenType): string | undefined {
    switch (type.kind) {
      case 'scalar':
        return `${this.corbel('t')}.${type.scalar}`;
      case 'anything':
        return `${this.corbel('t')}.json`;
      case 'values': {
        // A list that is at hand follows later changes, and is worth no import or deferral.
        const name = type.list && !this.isLate(type.list) ? this.inScope(type.list) : undefined;
        return this.call('enum', name ?? `[${type.values.map(quoted).join(', ')}]`);
      }
      case 'array':
      case 'map':
        return type.items.orUndefined ? undefined : this.call(type.kind, this.inner(type.items));
      case 'object': {
        const members = [...type.members].map(([name, member]) => {
          const text = member.orUndefined ? this.call('optional', this.inner(member)) : this.inner(member);
          return text && `${/^[a-z_$][\w$]*$/i.test(name) ? name : quoted(name)}: ${text}`;
        });
        if (members.length === 0 || members.includes(undefined)) return undefined;
        return this.call('object', `{ ${members.join(', ')} }`);
      }
      case 'model': {
        const model = this.value(type.model);
        return type.args.length === 0 ? model : this.call('of', model, ...type.args.map((arg) => this.inner(arg)));
      }
      case 'inferred':
        return this.value(type.constant);
      default:
        return undefined;
    }
  }

  call(name: string, ...args: (string | undefined)[]): string | undefined {
    return args.includes(undefined) ? undefined : `${this.corbel('t')}.${name}(${args.join(', ')})`;
  }

  /** Inside another type, where there are no options to allow null. */
  inner(type: WrittenType): string | undefined {
    return type.orNull && type.kind !== 'anything' ? this.call('nullable', this.type(type)) : this.type(type);
  }

  private value(mention: Mention): string | undefined {
    const name = this.inScope(mention) ?? this.broughtIn(mention);
    return name && (this.isLate(mention) ? `() => ${name}` : name);
  }

  private inScope({ target, file, name }: Mention): string | undefined {
    const isDotted = file === this.file && name.type !== 'Identifier';
    if (isDotted && this.names.resolve(name, 'value', file)?.isTypeOnly === undefined) return file.textOf(name);
    const locals = importsOf(this.file).flatMap(({ specifiers }) => specifiers.map(({ local }) => local.name));
    return [ownName(target.node), ...locals].find((local) => {
      const found = this.names.named(local, 'value', this.file, this.at);
      return found?.kind === 'declared' && found.node === target.node && !found.isTypeOnly;
    });
  }

  /** By an import of its own, which takes the place of one that brings only the type. */
  private broughtIn({ target, file, name }: Mention): string | undefined {
    const exported = [ownName(target.node), 'default'].find((candidate) => {
      const found = this.names.memberOf({ ...target, node: target.file.program }, candidate, 'value');
      return found?.kind === 'declared' && found.node === target.node;
    });
    const written = file === this.file ? nameOf(name) : undefined;
    const local = written ?? ownName(target.node);
    const taken = this.names.named(local, 'value', this.file, this.at);
    const isUsable = this.isFree(local) || (taken?.kind === 'declared' && taken.node === target.node);
    if (exported === undefined || local === '' || !isUsable || target.file === this.file) return undefined;
    const path = relative(dirname(this.file.place), target.file.place).replaceAll(sep, '/').replace(/tsx?$/, 'js');
    return this.imported(path.startsWith('../') ? path : `./${path}`, exported, local);
  }

  /** It may not exist yet when the decorator runs: it stands further down, or this file is in a circle of imports. */
  private isLate({ target }: Mention): boolean {
    if (target.file === this.file) return (target.node.end ?? 0) > (this.at.start ?? 0);
    return [this.file, target.file].some((start) => this.sources.loadedBy(start).has(this.file));
  }

  private isFree(name: string): boolean {
    return (['type', 'value'] as const).every(
      (space) => this.names.named(name, space, this.file, this.at)?.kind === 'global',
    );
  }

  private imported(module: string, name: string, local: string): string {
    const names = this.missing.get(module) ?? new Set<string>();
    this.missing.set(module, names.add(name === local ? name : `${name} as ${local}`));
    return local;
  }
}

const ownName = (node: Node): string => ('id' in node && nameOf(node.id)) || '';
