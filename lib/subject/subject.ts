import type { Request, Response } from 'express';
import type { LiveDocument } from '../../openapi/live-document.js';
import type { Access, AppDescription, Hook, RouteDescription } from '../../registry/description/description.js';
import type { Report } from '../../registry/errors/report.js';
import type { Logger } from '../core/logger.js';
import type { Resources } from '../core/resources.js';
import type { RunningApp, Tracer } from '../core/scope.js';
import type { DatabaseNeed } from '../data/database-needs.js';
import type { Wanted } from '../data/schema/wanted/wanted.js';
import type { Exchange, Step } from '../http/exchange/exchange.js';
import type { Handler, SubjectSteps } from '../http/pipeline.js';
import type { Settings } from '../settings/settings.js';
import type { Codecs } from '../values/codecs.js';

/** What an app's decorators and settings say. */
export interface Declared {
  readonly app: AppDescription;
  readonly settings: Settings;
}

/** One subject's share in an app, such as security. It holds no state, since apps share it. */
export interface Subject {
  /** Reports mistakes, before anything is opened. */
  check?(declared: Declared, report: Report): void | Promise<void>;
  /**
   * Tables of its own in the default database, which the app then needs. They are migrated with the app's. Give
   * `{ sideTables, functions? }`, with names that start with `corbel_`, and `ownPolicy(…)` among a table's `objects`.
   */
  tables?(declared: Declared, report: Report): Wanted | undefined | Promise<Wanted>;
  /** When it needs the default database for something other than those tables. */
  needsDatabase?(declared: Declared): 'atBoot' | 'onDemand' | undefined;
  open(opening: Opening): OpenSubject | Promise<OpenSubject>;
}

export interface Opening extends Declared {
  readonly codecs: Codecs;
  readonly document: LiveDocument;
  readonly databases: readonly DatabaseNeed[];
  /** What the subjects' `tables` gave. */
  readonly ownTables: readonly Wanted[];
  readonly log: Logger;
  /** Takes whatever must be closed again. */
  readonly resources: Resources;
  /** It has the parts of the subjects that come earlier in the list. */
  readonly running: RunningApp;
  /** Calls a method of a service, which works once the services have started. */
  readonly callHook: (hook: Hook, ...args: unknown[]) => unknown;
}

/** By name. A check passes unless it rejects. */
export type HealthChecks = Readonly<Record<string, () => Promise<unknown>>>;

/** A figure for `/metrics`. */
export interface Gauge {
  readonly name: string;
  readonly help: string;
  /** It never rejects, and does not keep a scrape waiting for long. */
  readonly read: () => Promise<{ labels: object; value: number }[]>;
}

/** A controller's route, or a built-in one, which has no more than these two members. */
export type AnyRoute = Pick<RouteDescription, 'access' | 'bindings'> & Partial<RouteDescription>;

/** A subject in one running app. */
export interface OpenSubject {
  /** What other code finds by its class, through `RunningApp.part`. */
  readonly parts?: readonly object[];
  readonly healthChecks?: HealthChecks;
  readonly gauges?: readonly Gauge[];
  /** A request that writes must have a unit of work for it to join. */
  readonly joinsTransactions?: boolean;
  /** Gives the meaning of one of its own errors, or else the error itself. */
  translate?(error: unknown): unknown;
  /** Hears of an unexpected error once, in the scope of the work that failed. It never throws. */
  report?(error: unknown): void;
  readonly tracer?: Tracer;
  steps?(route: AnyRoute): SubjectSteps;
  /** Runs before the routes that `@RunApp` adds. */
  readonly plainRouteStep?: Step;
  /** The handler of a route for which the controller has no method, or one that stands between the route and its method. */
  handler?(route: RouteDescription): Handler | undefined;
  /** Called once the services have started, and before the app listens. */
  serve?(server: ServerState): Serving;
}

export interface ServerState {
  /** Those of every subject. */
  readonly healthChecks: HealthChecks;
  readonly gauges: readonly Gauge[];
  readonly countInFlight: () => number;
}

export type Around = (request: Request, response: Response, proceed: () => void) => void;

export interface Serving {
  /** GET routes that it serves by itself. */
  readonly routes?: readonly { path: string; access: Access; serve: Step }[];
  /** Gets each request as it arrives, before it has a scope. It must call `proceed` at once. */
  readonly around?: Around;
  /** Hears of each request once its response has closed. */
  readonly observe?: (exchange: Exchange) => void;
}
