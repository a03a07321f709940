// The app's process under `corbel dev`. It starts ahead of a change, loads the framework, and runs the main file when
// it is told to.
import { subscribe } from 'node:diagnostics_channel';
import nodeModule from 'node:module';
import type { Socket } from 'node:net';
import { messageOf } from '../../registry/errors/usage-error.js';
import { isUntypedWarning } from '../../registry/resolve/untyped-responses.js';
import { docsUrl } from '../bootstrap/announce.js';
import type { Blueprint } from '../bootstrap/blueprint.js';
import { observeBootstrap } from '../bootstrap/bootstrap.js';
import { beforeEmbeddedStarts } from '../data/database-urls.js';
import { developmentToken } from './dev/dev-token.js';
import type { FromApp, Run, ToApp } from './dev/messages.js';
import { partsOf, preload } from './dev/preload.js';
import { say } from './dev/say.js';

/** For requests, jobs and work after a commit, when the app is stopped. */
const SHUTDOWN_TIMEOUT_MS = 500;
/** The first requests go before the reading of signatures. */
const WARNINGS_DELAY_MS = 300;

const tell = (message: FromApp): unknown => process.send?.(message, () => undefined);

/** While it listens, the channel keeps the process alive. Afterwards the app ends when it would under plain `node`. */
function receive<Kind extends ToApp['corbelDev']>(kind: Kind): Promise<Extract<ToApp, { corbelDev: Kind }>> {
  return new Promise((received) => {
    process.on('message', function onMessage(message: ToApp) {
      if (message.corbelDev !== kind) return;
      process.off('message', onMessage);
      received(message as Extract<ToApp, { corbelDev: Kind }>);
    });
  });
}

/** No client is waited for, be it idle, slow or on a stream. */
function cutConnectionsAtStop(): void {
  const sockets = new Set<Socket>();
  let isStopping = false;
  subscribe('net.server.socket', (event) => {
    const { socket } = event as { socket: Socket };
    if (isStopping) socket.destroy();
    else sockets.add(socket.once('close', () => sockets.delete(socket)));
  });
  process.prependOnceListener('SIGTERM', () => {
    isStopping = true;
    for (const socket of sockets) socket.destroy();
    // This listener must not be the reason that the signal ends nothing.
    if (process.listenerCount('SIGTERM') === 0) process.kill(process.pid, 'SIGTERM');
  });
}

/** The warnings of untyped responses wait for the source, which may give the text to write. */
const heldBack = ({ app, warnings }: Blueprint): string[] =>
  warnings.filter((warning) => app.routes.some((route) => isUntypedWarning(warning, route)));

async function warnOfSignatures(blueprint: Blueprint): Promise<void> {
  try {
    const { signatureWarnings } = await import('./signature-warnings.js');
    for (const warning of await signatureWarnings({ ...blueprint, warnings: heldBack(blueprint) }))
      say(`warning: ${warning}`);
  } catch (error) {
    say(`The signatures could not be read: ${messageOf(error)}`);
  }
}

async function run({ main, args, inspectPort }: Run): Promise<void> {
  if (inspectPort !== undefined) (await import('node:inspector')).open(inspectPort);
  cutConnectionsAtStop();
  beforeEmbeddedStarts(async (dataDir) => {
    tell({ corbelDev: 'keep', dataDir });
    await receive('kept');
  });
  observeBootstrap({
    adjust(settings) {
      const shutdownTimeoutMs = Math.min(settings.limits.shutdownTimeoutMs, SHUTDOWN_TIMEOUT_MS);
      return { ...settings, limits: { ...settings.limits, shutdownDelayMs: 0, shutdownTimeoutMs } };
    },
    explain: async (error, api) => (await import('./signature-warnings.js')).withExactTypes(error, api),
    warningsToLog(blueprint) {
      const held = heldBack(blueprint);
      return blueprint.warnings.filter((warning) => !held.includes(warning));
    },
    onListening(blueprint, url) {
      const [docs, token] = [docsUrl(blueprint.settings, url), developmentToken(blueprint)];
      tell({ corbelDev: 'listening', url, docs, token, parts: partsOf(blueprint) });
      setTimeout(() => void warnOfSignatures(blueprint), WARNINGS_DELAY_MS).unref();
    },
  });
  process.argv.splice(1, Infinity, main, ...args);
  // Outside this promise, so that an error is the program's own uncaught one.
  setImmediate(() => nodeModule.runMain());
}

// From Node 22.
(nodeModule as { enableCompileCache?(): void }).enableCompileCache?.();
let preloading: Promise<unknown> | undefined;
process.once('message', (first: ToApp) => {
  if (first.corbelDev === 'preload')
    preloading = Promise.allSettled([preload(first.parts), import('./signature-warnings.js')]);
});
void receive('run').then(async (order) => {
  await preloading;
  await run(order);
});
