import { randomBytes } from 'node:crypto';
import { drawBlueprint, type Blueprint } from '../lib/bootstrap/blueprint.js';
import type { Settings, SettingsInput } from '../lib/settings/settings.js';
import type { Class } from '../registry/types/class.js';
import { Contract } from './contract.js';

/** An app, checked and compiled once for all the journeys that run it with the same settings. */
export interface TestedApp {
  readonly blueprint: Blueprint;
  readonly contract: Contract;
}

const SHUTDOWN_TIMEOUT_MS = 500;
const NO_SETTINGS: SettingsInput = {};
const testedApps = new WeakMap<Class, WeakMap<SettingsInput, Promise<TestedApp>>>();

const newSecret = (): string => randomBytes(32).toString('hex');

/** Cuts the project's own settings loose from everything real: its port, its key server and its Redis. */
function forTests(settings: Settings, given: SettingsInput): Settings {
  const { jwt, limits, log, redis } = settings;
  const elsewhere = { publicKey: undefined, jwksUrl: undefined, discoveryUrl: undefined };
  return {
    ...settings,
    host: '127.0.0.1',
    port: 0,
    isProduction: false,
    hmacSecret: settings.hmacSecret ?? [newSecret()],
    jwt: { ...jwt, ...elsewhere, secret: jwt.secret ?? newSecret(), issuer: jwt.issuer ?? ['corbel-test'] },
    // Jobs run when the test says so.
    jobs: { ...settings.jobs, role: 'web' },
    redis: { ...redis, url: given.redis?.url },
    log: { ...log, level: given.log?.level ?? 'error' },
    limits: { ...limits, shutdownDelayMs: 0, shutdownTimeoutMs: SHUTDOWN_TIMEOUT_MS },
  };
}

async function prepare(api: Class, given: SettingsInput): Promise<TestedApp> {
  const blueprint = await drawBlueprint(api, given, (settings) => forTests(settings, given));
  return { blueprint, contract: new Contract({ ...blueprint.document.copy() }, blueprint.app.routes) };
}

export function testedApp(api: Class, given: SettingsInput = NO_SETTINGS): Promise<TestedApp> {
  if (typeof api !== 'function') return prepare(api, given);
  const bySettings = testedApps.get(api) ?? new WeakMap<SettingsInput, Promise<TestedApp>>();
  const tested = bySettings.get(given) ?? prepare(api, given);
  testedApps.set(api, bySettings.set(given, tested));
  return tested;
}
