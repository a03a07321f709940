import type { Request, RequestHandler, Response } from 'express';
import type { Class } from '../types/class.js';
import type { MemberOptions, ObjectOptions, TypeRef } from '../types/type-ref.js';
import type { Principal } from './principal.js';

/** One bad field in a request. `path` is dotted, such as `items.0.sku`, and empty for the body as a whole. */
export interface FieldError {
  readonly in: 'path' | 'query' | 'header' | 'cookie' | 'body';
  readonly path: string;
  readonly message: string;
}

/**
 * An RFC 9457 problem document.
 *
 * @example
 * const formatError = (problem: Problem) => ({ message: problem.detail ?? problem.title });
 */
export interface Problem {
  readonly type: string;
  readonly title: string;
  readonly status: number;
  readonly detail?: string;
  readonly code?: string;
  readonly errors?: readonly FieldError[];
}

export interface OpenApiOptions {
  title?: string;
  version?: string;
  description?: string;
  /** The tag of operations that have no other. Without it, each controller is its own tag. */
  apiName?: string;
  apiDescription?: string;
  /** The OAuth2 server, for when the settings give no `jwt.tokenUrl`. */
  authServer?: string;
  /** YAML or JSON files, or folders of them, to merge into the document. */
  include?: PathList;
  /** Source folders whose doc comments are read. */
  input?: PathList;
}

/** A URL, a path, a comma-separated string of paths, or an array of those. */
export type PathList = string | URL | readonly (string | URL)[];

/** The runtime adds the members, since it is the one that knows the settings. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface AppDefaults {}

export interface ServerApiOptions {
  controllers?: readonly Class[];
  /** Folders or files whose exported controllers are loaded. */
  controllersPath?: PathList;
  /** Services that nothing injects, such as those with hooks or background work. */
  services?: readonly Class[];
  /** Classes with `@Job`. */
  jobs?: readonly Class[];
  /** Rows and models that no route or repository mentions, but that need a table or a place in the document. */
  schemas?: readonly TypeRef[];
  /** Express middleware that runs before every route. */
  middleware?: readonly RequestHandler[];
  openapi?: OpenApiOptions;
  /** Opens the default database. An app with a row class opens it anyway. */
  database?: boolean;
  /** Printed once the app listens. */
  banner?: string;
  /** Replaces the error body. Return a value to send as JSON, or a `reply` to change the status too. */
  formatError?: (problem: Problem, request: Request) => unknown;
  /** The type of what `formatError` returns, for the document. */
  errorType?: TypeRef;
  /** The status of a validation failure. The default is 400. */
  invalidInputStatus?: 400 | 422;
  /** The model of the app's own settings, found under `context`. It can be injected by its class. */
  context?: Class;
  /** Settings that belong to the app wherever it runs. Files, the environment and `bootstrap` all win over them. */
  settings?: AppDefaults;
}

export interface ControllerOptions {
  prefix?: string;
  version?: number | string;
  /** The default is the class name in lower case, without a trailing `controller`. `''` mounts at the root. */
  name?: string;
}

export interface ModelOptions extends ObjectOptions {
  /** The media type of the model as a body or a response. `json` and `form` are short for theirs. */
  mime?: string;
  /** The names of the type parameters, in order. */
  generic?: string | readonly string[];
}

export const AUTO_KINDS = [
  'tenant',
  'createdAt',
  'updatedAt',
  'createdBy',
  'updatedBy',
  'deletedAt',
  'sequence',
] as const;
export type AutoKind = (typeof AUTO_KINDS)[number];

export interface FieldOptions extends MemberOptions {
  /** On a row: Postgres writes the column, which implies `@Locked()`. `'tenant'` keeps the table's rows apart by tenant. */
  auto?: AutoKind;
  /** It is accepted in input and stored, but never sent. */
  hidden?: boolean;
  /** No two live rows of one tenant have the same value. With `'ignoreCase'`, `Zoë` and `ZOË` are the same. */
  unique?: boolean | 'ignoreCase';
  index?: boolean;
  /** On a row: `search` finds the row by the words of this text field. */
  search?: boolean;
  /** The row class whose id this column holds. */
  references?: Class | (() => Class);
  /** What a hard delete of the referenced row does to this one. The default is `'restrict'`. */
  onDelete?: 'restrict' | 'cascade';
  /** The column's name. The default is the property in snake_case. */
  column?: string;
  /** On a `@Repo` row: the primary key. The default is the field called `id`. */
  primary?: boolean;
}

export interface BodyOptions extends Omit<MemberOptions, 'name'> {
  /** The media type to read. The default is the model's own, or JSON. */
  mime?: string;
}

export interface ReturnsOptions {
  description?: string;
  /** The media type. `json`, `form`, `text`, `events`, `ndjson` and `csv` are short for theirs. */
  mime?: string;
}

export interface TableOptions {
  /** The default is the class name in snake_case. */
  table?: string;
  /** A name from the `databases` setting. */
  database?: string;
  /** Groups of fields whose values are unique together. */
  unique?: readonly (readonly string[])[];
  /** Groups of fields to index together. */
  index?: readonly (readonly string[])[];
  /** For `@Repo`. With `false`, Corbel never changes the table or view, and the boot compares it with the class. */
  managed?: boolean;
}

export interface DatabaseOptions {
  /** A name from the `databases` setting. */
  name: string;
  /** Thrown when the database is not configured or cannot be reached. A string becomes the detail of a 503. */
  error?: Error | string | (() => Error);
}

export type CrudOperation = 'list' | 'get' | 'create' | 'update' | 'remove';

export interface ChildListOptions {
  many: Class | (() => Class);
  /** The field that references the parent, when there are several. */
  by?: string;
  /** Such as `'position'` or `['-date', 'sku']`. The default is the key, which also breaks ties. */
  order?: string | readonly string[];
  /** The most items that a request may give. The default is 1,000. */
  maxItems?: number;
}

export interface CrudOptions {
  /** Lists of rows that reference this one, which are read and written with it. */
  children?: Readonly<Record<string, Class | (() => Class) | ChildListOptions>>;
  /** The operations to serve. The default is all five. */
  operations?: readonly CrudOperation[];
  /** Role expressions that replace the controller's for single operations. */
  roles?: Partial<Record<CrudOperation, string>>;
  /** Serves `GET /<id>/history` under the roles of `get`. The row class needs `@History()`. */
  history?: boolean;
  /** Serves `GET /changes`, a stream of server-sent events, under the roles of `list`. */
  changes?: boolean;
}

/**
 * The values that guards attached to a request, by their class.
 *
 * @example
 * show(@Extensions() attached: Extensions) { return attached.get(ApiKey)?.owner; }
 */
export interface Extensions {
  get<T extends object>(type: Class<T>): T | undefined;
  set(value: object): void;
}

/**
 * What a guard gets beside the request. With text or UUID tenants, it is a `GuardContext<Data, string>`.
 *
 * @example
 * const ownerOnly = (request: Request, { user }: GuardContext) => user?.id === request.params.owner;
 */
export interface GuardContext<Data = undefined, Tenant = number> {
  /** What the guard's `data` function returned at boot. */
  readonly data: Data;
  readonly user: Principal<Tenant> | undefined;
  readonly response: Response;
  readonly extensions: Extensions;
}
