import type { Class } from '../../registry/types/class.js';
import type { Settings, SettingsInput } from '../settings/settings.js';
import type { App } from './app.js';
import type { Blueprint } from './blueprint.js';

interface BootObserver {
  adjust: (settings: Settings) => Settings;
  /** Gives the error to throw in place of one that the checks threw. */
  explain(error: unknown, api: Class): Promise<unknown>;
  /** Gives the warnings that the boot is to log. */
  warningsToLog(blueprint: Blueprint): readonly string[];
  onListening(blueprint: Blueprint, url: string): void;
}

let diversion: ((api: Class, settings: SettingsInput) => void) | undefined;
let observer: BootObserver | undefined;

/** For the command line, which loads a program to look at its app. The program then waits at `bootstrap` for ever. */
export function divertBootstrap(receive: (api: Class, settings: SettingsInput) => void): void {
  diversion = receive;
}

/** For `corbel dev`, in whose process the app starts as usual. */
export function observeBootstrap(given: BootObserver): void {
  observer = given;
}

/**
 * Checks an app and starts it. Every mistake in its declarations and settings is thrown as one `BootError`, before any
 * port or database opens.
 *
 * @example
 * const app = await bootstrap(Api, { port: 8080 });
 */
export async function bootstrap(api: Class, settings: SettingsInput = {}): Promise<App> {
  if (diversion) return new Promise(() => diversion?.(api, settings));
  // Loaded here, so that a command which only looks at an app waits neither for Express nor for the document's makers.
  const [{ drawBlueprint }, { start }] = await Promise.all([import('./blueprint.js'), import('./start.js')]);
  const blueprint = await drawBlueprint(api, settings, observer?.adjust).catch(async (error: unknown) => {
    throw observer ? await observer.explain(error, api) : error;
  });
  const warnings = observer?.warningsToLog(blueprint) ?? blueprint.warnings;
  const app = await start({ ...blueprint, warnings }, { listener: settings.listener, isProgram: true });
  observer?.onListening(blueprint, app.url);
  return app;
}
