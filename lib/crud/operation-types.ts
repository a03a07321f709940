import type { CrudRoute } from '../../registry/description/description.js';
import type { FieldOf, InsertRow, UpdateRow } from '../../registry/types/row-types.js';
import type { HistoryEntry } from '../data/repository/history/history-types.js';
import type { Filter } from '../data/repository/filters/query-types.js';

type Sent<Row, Children> = Row & { [Name in keyof Children]: Children[Name][] };

/** Which field is the reference, and which the key, is not in a class's type. */
type Lists<Children> = {
  [Name in keyof Children]?: Partial<Pick<Children[Name], FieldOf<Children[Name]>>>[];
};

type Id<Row> = Row extends { id: infer Value } ? Value : number | string;

interface Paging {
  limit?: number;
  cursor?: string;
}

interface Page<Item> {
  items: Item[];
  next: string | null;
}

interface WithInput<Input, Result> {
  /** The body or the query string, validated. */
  readonly input: Input;
  /** Runs the operation, by default with `input`. */
  readonly run: (input?: Input) => Promise<Result>;
}

interface WithoutInput<Result> {
  readonly run: () => Promise<Result>;
}

interface OnOne<Row> {
  /** The key from the path. */
  readonly id: Id<Row>;
}

interface OnLocked<Row> extends OnOne<Row> {
  /** The row before the operation, without its lists. It stays locked until the request ends. */
  readonly stored: Row;
}

interface Operations<Row, Children> {
  list: WithInput<Filter<Row> & Paging & { sort?: string; search?: string }, Page<Sent<Row, Children>>>;
  get: OnOne<Row> & WithoutInput<Sent<Row, Children>>;
  create: WithInput<InsertRow<Row> & Lists<Children>, Sent<Row, Children>>;
  update: OnLocked<Row> & WithInput<UpdateRow<Row> & Lists<Children>, Sent<Row, Children>>;
  remove: OnLocked<Row> & WithoutInput<Row>;
  history: OnOne<Row> & WithInput<Paging, Page<HistoryEntry>>;
  changes: WithoutInput<AsyncIterable<unknown>>;
}

/**
 * What `@Generated()` binds: the input of a `@Crud` operation, and `run`, which carries it out.
 *
 * @example
 * @Post('/')
 * create(@Generated() { input, run }: Operation<'create', Invoice, { lines: Line }>) {
 *   if (!input.lines?.length) throw new HttpError(422, 'An invoice needs a line.');
 *   return run();
 * }
 */
export type Operation<Name extends CrudRoute, Row extends object, Children = unknown> = Operations<Row, Children>[Name];
