import type { RequestHandler } from 'express';
import type { RowOperation } from '../records/allow.js';
import type { AutoKind, CrudOperation, ServerApiOptions } from '../records/options.js';
import type { BodyFormat, ContextSource, DocumentRecord, GuardRecord, TextSource } from '../records/records.js';
import type { RoleRule } from '../syntax/role-expression.js';
import type { PathTemplate } from '../syntax/route-path.js';
import type { Class } from '../types/class.js';
import type { Idempotency } from './idempotency.js';
import type { JobDescription } from './jobs.js';
import type { RateLimitDescription } from './rate-limit.js';
import type { FieldShape, ObjectShape, Shape } from './shape.js';

export const DEFAULT_DATABASE = 'default';
export const DEFAULT_PAGE_SIZE = 50;
/** In characters. */
export const MAX_SEARCH_LENGTH = 1000;

/** One app, resolved and checked. Express routes, TypeORM entities and the document are all made from this. */
export interface AppDescription {
  readonly api: Class;
  readonly options: ServerApiOptions;
  readonly routes: readonly RouteDescription[];
  /** Every class to construct, each after those that it depends on. */
  readonly providers: readonly Provider[];
  readonly hooks: Hooks;
  readonly jobs: readonly JobDescription[];
  readonly tables: readonly Table[];
  /** That of the tenant columns, or `integer` if there are none. */
  readonly tenantType: TenantType;
  /** What each `@Database` asks for. One with an `error` of its own can do without. */
  readonly databaseUses: readonly { name: string; where: string; optional: boolean }[];
  /** Types that belong in the document even if no route uses them. */
  readonly schemas: readonly Shape[];
  readonly types: NamedTypes;
  readonly context?: Shape;
  readonly runAppMethods: readonly string[];
  /** Raw pieces of the document, declared on the `@ServerApi` class. */
  readonly document: readonly DocumentRecord[];
  /** The shape of a class that a handler returned without declaring it, if it is a model. */
  modelOf(type: Class): ObjectShape | undefined;
}

/** Types by name, for doc comments and included files to refer to. */
export interface NamedTypes {
  /** The generic models that the app uses or lists. */
  readonly genericNames: readonly string[];
  plain(name: string): Shape | undefined;
  /** In the shape, each parameter is an alias of its own name. */
  generic(name: string): { params: readonly string[]; shape: ObjectShape } | undefined;
}

/** The five operations, and the routes that an option of `@Crud` adds. */
export type CrudRoute = CrudOperation | 'history' | 'changes';

/** What a `@Crud` serves. */
export interface Served {
  readonly table: Table;
  /** The row as it is sent, with its lists. */
  readonly shape: ObjectShape;
  readonly children: readonly ChildList[];
}

export interface CrudDescription extends Served {
  readonly operation: CrudRoute;
  /** Set when a method calls the operation. The operation's bindings come first, and the method's own start here. */
  readonly ownBindingsFrom?: number;
}

/** Rows that reference a parent, and are read and written with it. */
export interface ChildList {
  readonly property: string;
  readonly wireName: string;
  readonly table: Table;
  readonly reference: Column;
  /** What tells apart the children of one parent. */
  readonly key: Column;
  readonly order: readonly string[];
  readonly maxItems: number;
}

export interface RouteDescription {
  /** In upper case, or `*` for any. */
  readonly method: string;
  readonly path: PathTemplate;
  readonly controller: Class;
  readonly member: string;
  /** `OrderController.one`, for messages. */
  readonly label: string;
  /** Set when Corbel supplies the handler, or the operation that the handler calls. */
  readonly crud?: CrudDescription;
  readonly bindings: readonly Binding[];
  readonly responses: readonly ResponseDescription[];
  /** The response that a plain return value becomes. */
  readonly success: ResponseDescription;
  readonly access: Access;
  /** Set if it honours `Idempotency-Key`. */
  readonly idempotency?: Idempotency;
  readonly middleware: readonly RequestHandler[];
  readonly guards: readonly GuardRecord[];
  readonly rateLimits: readonly RateLimitDescription[];
  readonly document: readonly DocumentRecord[];
}

/** `open` routes never look at credentials; `optional` ones accept good credentials or none. */
export type Access = { kind: 'open' } | { kind: 'optional' } | { kind: 'secured'; rules: readonly RoleRule[] };

interface InputBinding {
  shape: Shape;
  optional: boolean;
  validate: boolean;
}

export interface TextBinding extends InputBinding {
  kind: 'text';
  source: TextSource;
  name: string;
  /** Wire data from the `default` rule. A default in the handler's signature applies by itself. */
  fallback?: unknown;
}

export interface QueryModelBinding extends InputBinding {
  kind: 'queryModel';
}

export interface BodyMedia {
  format: BodyFormat | 'text' | 'bytes';
  mime: string;
}

export interface BodyBinding extends InputBinding {
  kind: 'body';
  media: readonly BodyMedia[];
  /** The wire value of an absent body. */
  fallback?: unknown;
}

/** Where one argument of a handler comes from. */
export type Binding =
  | TextBinding
  | QueryModelBinding
  | BodyBinding
  | { kind: 'context'; source: ContextSource }
  | { kind: 'extension'; type: Class; optional: boolean };

export interface ResponseDescription {
  status: number;
  description?: string;
  /** Absent when there is no body, or when its type is not declared. */
  shape?: Shape;
  mime?: string;
  /** The handler may send a body, but does not say of what type. */
  untyped?: boolean;
  headers?: Readonly<Record<string, string>>;
  /** It is here only to tell what Corbel may send, and does not shape a `reply` with the same status. */
  isImplied?: boolean;
}

export type Dependency =
  | { kind: 'class'; target: Class }
  | { kind: 'repository'; row: Class }
  | { kind: 'app' | 'settings' | 'logger' | 'jobs' | 'default' };

export interface Provider {
  readonly target: Class;
  readonly dependencies: readonly Dependency[];
  /** The method that gets the dependencies and makes the instance, in place of a constructor. */
  readonly factory?: Hook;
}

/** A method of a service, or of the app's class, that Corbel calls. */
export interface Hook {
  readonly owner: Class;
  readonly method: string;
  /** `Accounts.byKey`, for messages. */
  readonly label: string;
}

export interface Hooks {
  readonly authenticators: readonly (Hook & { readonly header: string })[];
  readonly identify: Hook | undefined;
  readonly onError: readonly Hook[];
}

export type TenantType = 'integer' | 'text' | 'uuid';

export interface Table {
  readonly row: Class;
  /** It has the columns of `RootRow`, so Corbel made it. A `@Repo` table may be older than the app. */
  readonly isStandard: boolean;
  /** Boots and migrations may change it. One that is not managed is only compared with its class, and may be a view. */
  readonly isManaged: boolean;
  readonly database: string;
  readonly schema: string;
  readonly name: string;
  readonly shape: ObjectShape;
  readonly columns: readonly Column[];
  /** What names a row within its tenant. Only a `@Repo` table can have no key, or one of several columns. */
  readonly key: readonly Column[];
  /** Two tenants may use the same key, so the primary key starts with the tenant. */
  readonly isKeyPerTenant: boolean;
  /** The columns that Postgres writes. */
  readonly auto: { readonly [Kind in AutoKind]?: Column };
  /** The column that marks a removed row: `deletedAt`, or the standard `status`. Without one, rows are deleted. */
  readonly removal?: Column;
  readonly hasHistory: boolean;
  /** Set if a stream of changes rests on it. It is settled once every table is known. */
  changes?: RecordedChanges;
  indexes: readonly Index[];
  /** With any, the table is closed except for what they open. They are settled once every table is known. */
  rules: readonly RowRule[];
}

/** What a table's changes are recorded for. */
export interface RecordedChanges {
  /** A `@Crud` streams them. */
  isServed: boolean;
  /** Who hears of another table's changes depends on who may read these rows. */
  isConsulted: boolean;
  /** The references by which its rows are in the lists of rows that are streamed. */
  listedBy: readonly Column[];
}

export interface Index {
  readonly columns: readonly Column[];
  readonly unique: boolean;
  readonly ignoresCase?: boolean;
}

export interface Column {
  readonly field: FieldShape;
  readonly name: string;
  /** As Postgres's `format_type` spells it. */
  readonly sqlType: string;
  /** SQL NULL is allowed: the field is nullable or optional. */
  readonly nullable: boolean;
  /** Postgres makes the value of this primary key. */
  readonly generated: boolean;
  /** One of the columns that `RootRow` and `TenantRow` bring. */
  readonly standard: boolean;
  readonly auto?: AutoKind;
  references?: Table;
}

/** One `@Allow`. It opens its operations where all of its conditions hold. */
export interface RowRule {
  readonly operations: readonly RowOperation[];
  readonly roles: RoleRule | undefined;
  readonly where: unknown;
  /** It has `references`. */
  readonly via: Column | undefined;
}

export function usesContext(route: Pick<RouteDescription, 'bindings'>, source: ContextSource): boolean {
  return route.bindings.some((binding) => binding.kind === 'context' && binding.source === source);
}

export function tenantTypeOf({ sqlType }: Column): TenantType {
  if (sqlType === 'integer' || sqlType === 'bigint') return 'integer';
  return sqlType === 'uuid' ? 'uuid' : 'text';
}

export const searchedColumns = ({ columns }: Table): Column[] => columns.filter(({ field }) => field.options.search);

export const isTextColumn = ({ sqlType }: Column): boolean =>
  sqlType === 'text' || sqlType.startsWith('character varying');
