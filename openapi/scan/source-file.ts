import { parse, type ParserPlugin } from '@babel/parser';
import type { Comment, Node, Program } from '@babel/types';
import { parseDocComment, type DocComment } from './doc-comment.js';

const isDocComment = (comment: Comment): boolean => comment.type === 'CommentBlock' && /^\*(?!\*)/.test(comment.value);
const isNode = (value: unknown): value is Node =>
  typeof value === 'object' && value !== null && typeof (value as Node).type === 'string';

export const withoutExtension = (path: string): string => path.replace(/\.[cm]?[jt]sx?$/, '');

/** A parsed file. It is read, never run. */
export class SourceFile {
  /** Every node, outermost first. */
  readonly nodes: Node[];
  readonly comments = new Map<Comment, DocComment>();
  readonly program: Program;
  private readonly parents = new Map<Node, Node>();

  /** Throws Babel's `SyntaxError`, which has `loc`. */
  constructor(
    readonly place: string,
    private readonly text: string,
  ) {
    // Only the standard syntax allows a decorator after `export`. One on a parameter is an error that Babel recovers from.
    const plugins: ParserPlugin[] = ['decorators', 'decoratorAutoAccessors', 'deprecatedImportAssert'];
    if (/\.[cm]?tsx?$/.test(place)) plugins.push('typescript');
    if (!/\.[cm]?ts$/.test(place)) plugins.push('jsx');
    const file = parse(text, {
      sourceType: 'unambiguous',
      sourceFilename: place,
      errorRecovery: true,
      allowReturnOutsideFunction: true,
      allowAwaitOutsideFunction: true,
      plugins,
    });
    for (const comment of (file.comments ?? []).filter(isDocComment)) {
      this.comments.set(comment, parseDocComment(comment.value, place, comment.loc?.start.line ?? 1));
    }
    this.program = file.program;
    this.nodes = [file.program];
    for (const node of this.nodes) {
      const children = Object.entries(node).flatMap(([key, value]) =>
        key.endsWith('Comments') ? [] : [value].flat().filter(isNode),
      );
      for (const child of children) {
        this.nodes.push(child);
        this.parents.set(child, node);
      }
    }
  }

  /** The nodes around one, the innermost first. */
  ancestorsOf(node: Node): Node[] {
    const ancestors: Node[] = [];
    for (let parent = this.parents.get(node); parent; parent = this.parents.get(parent)) ancestors.push(parent);
    return ancestors;
  }

  textOf({ start, end }: Node): string {
    return this.text.slice(start ?? 0, end ?? 0);
  }

  /** The comment on a declaration: before it, before its `export` or `const`, or among its decorators. */
  commentOn(node: Node): DocComment | undefined {
    const decorators = ('decorators' in node && node.decorators) || [];
    const wrapper = this.wrapperOf(node);
    const name = 'key' in node ? node.key : 'id' in node ? node.id : undefined;
    const candidates = [
      ...(node.leadingComments ?? []),
      ...(name?.leadingComments ?? []),
      ...decorators.flatMap((each) => [...(each.leadingComments ?? []), ...(each.trailingComments ?? [])]),
    ];
    const own = candidates.findLast(isDocComment);
    return own ? this.comments.get(own) : wrapper && this.commentOn(wrapper);
  }

  private wrapperOf(node: Node): Node | undefined {
    const parent = this.parents.get(node);
    return parent && /^(Export|Variable)/.test(parent.type) ? parent : undefined;
  }
}
