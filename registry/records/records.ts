import 'reflect-metadata';
import type { Request, RequestHandler } from 'express';
import type { Class } from '../types/class.js';
import type { MemberOptions, TypeRef } from '../types/type-ref.js';
import type { AllowRecord } from './allow.js';
import type { JobOptions } from './job-options.js';
import type {
  BodyOptions,
  ControllerOptions,
  CrudOptions,
  DatabaseOptions,
  FieldOptions,
  GuardContext,
  ModelOptions,
  ReturnsOptions,
  ServerApiOptions,
  TableOptions,
} from './options.js';
import type { RateLimitRecord } from './rate-limit-options.js';

export type WriteRule = 'locked' | 'insertOnly' | 'updateOnly';
export type TextSource = 'path' | 'query' | 'header' | 'cookie';
export type BodyFormat = 'json' | 'form' | 'multipart';
export type ContextSource =
  'request' | 'response' | 'cookies' | 'extensions' | 'user' | 'session' | 'app' | 'operation';

export interface FieldRecord {
  /** Absent when the property has only a write rule. */
  declared?: { type?: TypeRef; options: FieldOptions };
  write?: WriteRule;
}

export type ParameterRecord =
  | { kind: 'text'; source: TextSource; type?: TypeRef; options: MemberOptions }
  | { kind: 'body'; format?: BodyFormat; type?: TypeRef; options: BodyOptions }
  | { kind: 'context'; source: ContextSource }
  | { kind: 'extension'; type: Class; options: { optional?: boolean } };

export interface ReturnsRecord {
  statuses: readonly number[];
  type?: TypeRef;
  options: ReturnsOptions;
}

export interface OverrideRecord {
  /** The status or the type of the response to change. */
  target: number | TypeRef;
  type?: TypeRef;
  options: ReturnsOptions & { status?: number };
}

export interface GuardRecord {
  check: (request: Request, context: GuardContext<unknown, unknown>) => unknown;
  options: { data?: (controller: object) => unknown };
}

export type AccessRecord = { kind: 'public' } | { kind: 'secured'; expression?: string; options?: object };

export type DocumentRecord =
  | { kind: 'raw'; operation: object }
  | { kind: 'insert' | 'extend'; fragment: string | Fragment; args: FragmentArguments; at?: string };

export type FragmentArguments = Readonly<Record<string, unknown>> | readonly unknown[];

/** A named piece of the OpenAPI document, made by `defineFragment`. */
export interface Fragment {
  readonly name: string;
  readonly params: readonly string[];
  readonly body: unknown;
}

/** What can be said of a whole class or of one method. Lists are in written order. */
export interface SharedRecord {
  access: AccessRecord[];
  middleware: RequestHandler[];
  guards: GuardRecord[];
  rateLimits: RateLimitRecord[];
  returns: ReturnsRecord[];
  document: DocumentRecord[];
  database?: DatabaseOptions;
  idempotent?: { required?: boolean };
}

/** What Corbel calls a method of a service, or of the app's class, for. */
export type HookRecord =
  | { kind: 'Provides'; target: Class | (() => Class) }
  | { kind: 'Authenticator'; options: { header: string } }
  | { kind: 'Identify' | 'OnError' };

export interface MethodRecord extends SharedRecord {
  routes: { method: string; path: string }[];
  parameters: Map<number, ParameterRecord>;
  overrides: OverrideRecord[];
  validate?: { exclude?: readonly string[] };
  runApp?: boolean;
  hooks: HookRecord[];
  /** Only a `@Provides` method may have any. */
  injections: Map<number, InjectionRecord>;
  /** The method as written, before any decorator wrapped it. */
  original?: unknown;
}

export interface TableRecord {
  kind: 'tenant' | 'root' | 'plain';
  pgSchema?: string;
  options: TableOptions;
}

export type InjectionRecord = { kind: 'repository' | 'class'; target: Class | (() => Class) } | { kind: 'app' };

export interface ClassRecord extends SharedRecord {
  app?: ServerApiOptions;
  controller?: ControllerOptions;
  service?: boolean;
  job?: JobOptions;
  model?: ModelOptions;
  table?: TableRecord;
  /** Set on `RootRow` and `TenantRow`, whose fields are the standard columns. */
  standardColumns?: 'root' | 'tenant';
  /** In written order. */
  allow?: AllowRecord[];
  history?: { options?: object };
  crud?: { row: Class | (() => Class); options: CrudOptions };
  injections: Map<number, InjectionRecord>;
  fields: Map<string, FieldRecord>;
  methods: Map<string, MethodRecord>;
  /** Decorators that could not be recorded. They are reported at boot, with every other mistake. */
  misuses: { member?: string; message: string; fix: string }[];
}

const records = new WeakMap<object, ClassRecord>();

const declaringClasses: WeakRef<Class>[] = [];
const fragments = new Map<string, Fragment>();

const emptyShared = (): SharedRecord => ({
  access: [],
  middleware: [],
  guards: [],
  rateLimits: [],
  returns: [],
  document: [],
});

/** What was declared on this very class, leaving its ancestors aside. */
export function ownRecord(target: object): ClassRecord | undefined {
  return records.get(target);
}

export function classRecord(target: object): ClassRecord {
  let record = records.get(target);
  if (!record) {
    record = { ...emptyShared(), injections: new Map(), fields: new Map(), methods: new Map(), misuses: [] };
    records.set(target, record);
    declaringClasses.push(new WeakRef(target as Class));
  }
  return record;
}

export function methodRecord(target: object, name: string): MethodRecord {
  const { methods } = classRecord(target);
  let record = methods.get(name);
  if (!record) {
    const original: unknown = Object.getOwnPropertyDescriptor((target as Class).prototype, name)?.value;
    record = {
      ...emptyShared(),
      routes: [],
      parameters: new Map(),
      overrides: [],
      hooks: [],
      injections: new Map(),
      original,
    };
    methods.set(name, record);
  }
  return record;
}

export function fieldRecord(target: object, name: string): FieldRecord {
  const { fields } = classRecord(target);
  if (!fields.has(name)) fields.set(name, {});
  return fields.get(name) as FieldRecord;
}

/** The models that have been loaded under a name, whichever app they belong to. */
export function modelsNamed(name: string): Class[] {
  return declaringClasses.flatMap((reference) => {
    const target = reference.deref();
    const record = target && records.get(target);
    return target && (record?.model ?? record?.fields.size) && (record?.model?.name ?? target.name) === name
      ? target
      : [];
  });
}

export function recordFragment(fragment: Fragment): Fragment {
  fragments.set(fragment.name, fragment);
  return fragment;
}

export function fragmentsInCode(): Iterable<Fragment> {
  return fragments.values();
}
