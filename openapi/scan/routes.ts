import { METHODS } from 'node:http';
import type { Report } from '../../registry/errors/report.js';
import { messageOf } from '../../registry/errors/usage-error.js';
import { casings } from '../../registry/syntax/casings.js';
import { parsePath } from '../../registry/syntax/route-path.js';
import { documentWith } from '../pieces/operations.js';
import { refuse, type Origin, type Piece, type Tree } from '../pieces/piece.js';
import { listAt, merge } from '../pieces/tree.js';
import type { DocComment, Tag } from './doc-comment.js';
import { operationOf } from './operation-comment.js';
import { descriptionOf, wordsOf } from './tag-words.js';
import { schemaOfText } from './type-text.js';

const MAX_ROUTE_LENGTH = 4096;
const ROUTE = /^\{?(\w+)\}?\s+((?:[{<](?:"[^"]*"|[^"{}<>])*[}>]|\S)+)(.*)$/s;

/** The operations that `@route` tags declare. */
export class Routes {
  private readonly found: { origin: Origin; method: string; path: string; operation: Tree; functionName?: string }[] =
    [];

  constructor(private readonly report: Report) {}

  add(tag: Tag, comment: DocComment, functionName: string | undefined): void {
    try {
      if (tag.text.length > MAX_ROUTE_LENGTH) throw new SyntaxError(`it is longer than ${MAX_ROUTE_LENGTH} characters`);
      const [, written = '', pathText = '', summary = ''] = ROUTE.exec(tag.text) ?? [];
      const method = written.toUpperCase();
      if (!METHODS.includes(method))
        throw new SyntaxError(written ? `${written} is not an HTTP method` : 'it needs a method and a path');
      const path = parsePath(pathText.replace(/([{<][\w-]+):\s*"/g, '$1 "'));
      const parameters = path.parameters.flatMap(({ name, type, description }) =>
        type === undefined && description === undefined
          ? []
          : { name, in: 'path', description, required: true, schema: type && schemaOfText(type) },
      );
      const { operation: said, origin } = operationOf(comment, this.report);
      const operation = merge<Tree>(
        { summary: descriptionOf(wordsOf(summary)), ...(parameters.length > 0 && { parameters }) },
        said,
      );
      this.found.push({ origin, method, path: path.text, operation: withTextParameters(operation), functionName });
    } catch (error) {
      refuse(
        this.report,
        `${comment.origin.place}:${tag.line}`,
        `Cannot read @route ${tag.text.slice(0, 80)}: ${messageOf(error)}.`,
        'Write it like @route GET /users/{id: int32 "The id"}.',
      );
    }
  }

  /** An operation's id is the name of its function if no other has that name, and is otherwise made from its path. */
  pieces(): Piece[] {
    const names = this.found.map(({ operation, functionName }) => operation.operationId ?? functionName);
    const taken = new Set(names);
    return this.found.map(({ origin, method, path, operation, functionName }) => {
      const isOwn = functionName !== undefined && names.indexOf(functionName) === names.lastIndexOf(functionName);
      const made = casings.camelCase(`${method.toLowerCase()} ${path.replaceAll('{', 'by ')}`);
      let operationId = isOwn ? functionName : made;
      for (let count = 2; !isOwn && taken.has(operationId); count++) operationId = made + count;
      taken.add(operationId);
      return { origin, content: documentWith(method, path, { operationId, ...operation }) };
    });
  }
}

/** A path parameter that nothing gives a type is text. */
function withTextParameters(operation: Tree): Tree {
  const typed = (listAt(operation, 'parameters') as (Tree | null)[]).map((parameter) =>
    parameter?.in === 'path' && !parameter.schema && !parameter.content && !parameter.type
      ? { ...parameter, schema: { type: 'string' } }
      : parameter,
  );
  return typed.length > 0 ? { ...operation, parameters: typed } : operation;
}
