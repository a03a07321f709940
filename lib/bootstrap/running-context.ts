import type { RequestHandler } from 'express';
import { UsageError } from '../../registry/errors/usage-error.js';
import type { AnyIdentity, AnyPrincipal, AnyTenant } from '../../registry/records/principal.js';
import type { Logger } from '../core/logger.js';
import { runAs, type Actor } from '../core/run-as.js';
import { currentScope, type RunningApp } from '../core/scope.js';
import { Databases } from '../data/databases.js';
import { PlainRouteGuards } from '../security/plain-route-guards.js';
import { signToken, type TokenOptions } from '../security/tokens/sign-token.js';
import { hmacSecrets } from '../settings/hmac-secrets.js';
import type { Settings } from '../settings/settings.js';
import type { Declared } from '../subject/subject.js';
import { AppContext, type DatabasePool } from './app-context.js';

/** The settings are in a private field, so that logging the context or sending it shows no secret. */
export class RunningContext extends AppContext<Record<string, unknown>, AnyTenant> {
  readonly #settings: Settings;
  readonly #running: RunningApp;
  readonly #log: Logger;
  readonly #hasPlainRoutes: boolean;
  #address: string;

  constructor({ app, settings }: Declared, running: RunningApp, log: Logger) {
    super();
    this.#settings = settings;
    this.#running = running;
    this.#log = log;
    this.#hasPlainRoutes = app.runAppMethods.length > 0;
    this.#address = `http://${settings.host}:${settings.port}`;
  }

  listensAt(url: string): void {
    this.#address = url;
  }

  get baseUrl(): string {
    return this.#settings.baseUrl ?? this.#address;
  }

  get hmacSecret(): string {
    return hmacSecrets(this.#settings)[0];
  }

  get context(): Record<string, unknown> {
    return this.#settings.context as Record<string, unknown>;
  }

  get log(): Logger {
    return this.#log;
  }

  get pool(): DatabasePool {
    const { database } = this.#running.part(Databases).get();
    const query = async (sql: string, parameters?: readonly unknown[]): Promise<object> => {
      const { fields, ...result } = await database.query(sql, parameters);
      return result;
    };
    return { query } as DatabasePool;
  }

  override get currentUser(): AnyPrincipal | undefined {
    const { app, principal } = currentScope();
    return app === this.#running ? principal : undefined;
  }

  override secured(roles?: string): RequestHandler {
    if (this.#hasPlainRoutes) return this.#running.part(PlainRouteGuards).for(roles);
    throw new UsageError('INVALID_ARGUMENT', 'secured() is for the routes that a @RunApp method adds. Use @Secured.');
  }

  runAs<T>(who: Actor, work: () => T | Promise<T>): Promise<T> {
    return runAs(this.#running, who, work);
  }

  signToken(who: AnyIdentity, options?: TokenOptions): string {
    return signToken({ settings: this.#settings, tenantType: this.#running.tenantType }, who, options);
  }
}
