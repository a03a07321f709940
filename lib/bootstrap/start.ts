import type { Server } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { BootError } from '../../registry/errors/boot-error.js';
import type { Class } from '../../registry/types/class.js';
import { Background } from '../core/background.js';
import type { Logger } from '../core/logger.js';
import { Resources } from '../core/resources.js';
import { enterScope } from '../core/scope.js';
import { Jobs } from '../jobs/jobs.js';
import { createLogger } from '../ops/create-logger.js';
import { withinTime } from '../core/time-limit.js';
import type { Limits } from '../settings/settings.js';
import { announce } from './announce.js';
import type { App } from './app.js';
import type { Blueprint } from './blueprint.js';
import { Container } from './container.js';
import { OpenSubjects } from './open-subjects.js';
import { closeWithProcess } from './program.js';
import { RunningContext } from './running-context.js';
import { serve } from './serve.js';

const EXIT_WAIT_MS = 1000;

export interface StartOptions {
  listener?: Server;
  /** Instances to use in place of services. */
  replacements?: ReadonlyMap<Class, object>;
  /** Takes the log's lines in place of standard output. */
  logTo?: { write(line: string): void };
  /** The app is the program: it prints its banner and closes with the process. */
  isProgram?: boolean;
}

interface Beginnings {
  log: Logger;
  resources: Resources;
  subjects: OpenSubjects;
}

async function assemble(
  blueprint: Blueprint,
  options: StartOptions,
  { log, resources, subjects }: Beginnings,
): Promise<App> {
  const context = new RunningContext(blueprint, subjects, log);
  const container = new Container(context, subjects, options.replacements);
  await subjects.open(blueprint.subjects, { ...blueprint, log, resources, callHook: container.call.bind(container) });
  const { shutdownDelayMs, shutdownTimeoutMs } = blueprint.settings.limits;
  const drain = (): Promise<void> =>
    subjects.background.drain(shutdownDelayMs + shutdownTimeoutMs - resources.closingForMs);

  // Inside the app's scope, so that db() works in constructors, hooks and the timers that they start.
  const { url, express } = await enterScope({ app: subjects }, async () => {
    // Before the services stop, since the work may use them, and again for what their stopping sets off.
    resources.add(drain);
    await container.start(blueprint.app.providers, resources);
    resources.add(drain);
    return serve({ blueprint, resources, subjects, context, container }, options.listener);
  });
  context.listensAt(url);

  return {
    url,
    express,
    document: () => blueprint.document.copy(),
    get: (type) =>
      (type as Class) === Jobs && blueprint.app.jobs.length > 0 ? subjects.part(type) : container.get(type),
    repository: (row) => container.repository(row),
    runAs: (who, work) => context.runAs(who, work),
    signToken: (who, tokenOptions) => context.signToken(who, tokenOptions),
    close: () => enterScope({ app: subjects }, () => resources.close()),
  };
}

/** A boot that is under way finishes its present step, so that what the step opens is closed too. */
async function closeAfter(booting: Promise<App>, resources: Resources, { shutdownTimeoutMs }: Limits): Promise<void> {
  const message = 'The process was told to stop while the app started.';
  resources.interrupt(new BootError([{ code: 'START_FAILED', where: 'bootstrap', message, fix: 'Start it again.' }]));
  const app = await withinTime(booting, shutdownTimeoutMs, 'The boot').catch(() => undefined);
  await (app ?? resources).close();
}

/** Opens what a blueprint needs and listens. If any of it fails, what was opened is closed again. */
export async function start(blueprint: Blueprint, options: StartOptions): Promise<App> {
  const log = await createLogger(blueprint, options.logTo);
  const resources = new Resources(log);
  let stopWatching: (() => void) | undefined;
  // Added first and so closed last: a second Ctrl-C must not cut the shutdown short.
  resources.add(() => stopWatching?.());
  for (const warning of blueprint.warnings) log.warn(warning);
  const subjects = new OpenSubjects(blueprint.app.tenantType, new Background(log));
  const booting = assemble(blueprint, options, { log, resources, subjects });
  let closing: Promise<void> | undefined;
  if (options.isProgram) {
    const close = (): Promise<void> => (closing ??= closeAfter(booting, resources, blueprint.settings.limits));
    stopWatching = closeWithProcess({ app: subjects, log, settings: blueprint.settings, close });
  }
  try {
    const app = await booting;
    resources.signal.throwIfAborted();
    if (options.isProgram) announce(blueprint, app.url, log);
    return app;
  } catch (error) {
    await (closing ?? resources.close());
    // The process is about to end, with its own code. A rejection would get there first, and print a stack.
    if (closing) await sleep(EXIT_WAIT_MS);
    throw error;
  }
}
