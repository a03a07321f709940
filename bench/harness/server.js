import { spawn } from 'node:child_process';
import { on, once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { pinned } from './cores.js';
import { scratchFolder } from './scratch.js';
import { ISSUER, SECRET } from './tokens.js';

const ANSWER_TIMEOUT_MS = 120_000;
const STOP_TIMEOUT_MS = 30_000;

export const built = (path) => fileURLToPath(new URL(`../build/${path}`, import.meta.url));

// An empty working folder, and none of our environment, so that no stray setting reaches a server.
const cwd = scratchFolder();

function launch({ name, file, env, variant = {} }, { profile }) {
  const profileName = `${name}-${Date.now()}.cpuprofile`;
  const profiling = ['--cpu-prof', `--cpu-prof-dir=${built('profiles')}`, `--cpu-prof-name=${profileName}`];
  if (profile) console.error(`Profiling to ${built(`profiles/${profileName}`)}`);
  return spawn(...pinned('server', process.execPath, ['--expose-gc', ...(profile ? profiling : []), built(file)]), {
    cwd,
    env: {
      PATH: process.env.PATH,
      NODE_ENV: 'production',
      BENCH: JSON.stringify({ secret: SECRET, issuer: ISSUER, ...variant }),
      ...env,
    },
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  });
}

/** Runs `work` against a new process of a server, and stops it. The other half is servers/harness-link.ts. */
export async function withServer(server, options, work) {
  const startedAt = performance.now();
  const child = launch(server, options);
  const exit = once(child, 'exit');
  const messages = on(child, 'message');

  async function nextMessage() {
    const timer = setTimeout(() => child.kill('SIGKILL'), ANSWER_TIMEOUT_MS);
    const { value } = await Promise.race([messages.next(), exit]).finally(() => clearTimeout(timer));
    if (!value) throw new Error(`The server ${server.name} stopped, or was silent for ${ANSWER_TIMEOUT_MS} ms.`);
    return value[0];
  }

  function memory({ collect = false } = {}) {
    child.send({ collect }, () => undefined);
    return nextMessage();
  }

  function terminate(signal = 'SIGTERM') {
    child.kill(signal);
    return exit;
  }

  try {
    const { url } = await nextMessage();
    return await work({ name: server.name, url, startedAt, memory, terminate });
  } finally {
    const timer = setTimeout(() => child.kill('SIGKILL'), STOP_TIMEOUT_MS);
    if (child.connected) child.disconnect();
    await exit.finally(() => clearTimeout(timer));
  }
}
