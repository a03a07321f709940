import { spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { afterTest } from './lifetime.js';

/** Starts a process that is killed, if it still runs, after the test. `output` is its stdout and stderr so far. */
export function launch(command: string, args: string[], { env, ...options }: SpawnOptions = {}) {
  const child = spawn(command, args, {
    ...options,
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const exit = once(child, 'close').then(([code]) => code as number | null);
  const run = {
    child,
    exit,
    output: '',
    stdout: '',
    /** Waits until the output matches, and gives the match. */
    waitFor: (pattern: RegExp, timeoutMs = 25_000) =>
      eventually(() => {
        const match = pattern.exec(run.output);
        if (!match) throw new Error(`${pattern} is not in:\n${run.output}`);
        return match;
      }, timeoutMs),
  };
  child.stdout.setEncoding('utf8').on('data', (text) => (run.stdout += text));
  for (const stream of [child.stdout, child.stderr])
    stream.setEncoding('utf8').on('data', (text) => (run.output += text));
  afterTest(() => child.kill('SIGKILL') && once(child, 'exit'));
  return run;
}

/** Starts a package's script in a process group of its own, as a terminal would, so that a signal reaches all of it. */
export async function startScript(manager: string, script: string, options: SpawnOptions, ready: RegExp) {
  const running = launch(manager, ['run', script], { ...options, detached: true });
  const signal = (name: NodeJS.Signals) => {
    try {
      return process.kill(-running.child.pid, name);
    } catch {
      return false;
    }
  };
  afterTest(() => signal('SIGKILL'));
  await running.waitFor(ready, 120_000);
  return { signal, exit: running.exit };
}

/** Runs a process to its end. */
export async function run(command: string, args: string[], options?: SpawnOptions) {
  const launched = launch(command, args, options);
  const code = await launched.exit;
  return { code, output: launched.output, stdout: launched.stdout };
}

/** Runs a process that must succeed, and gives its standard output. */
export async function succeeds(cwd: string, command: string, ...args: string[]) {
  const { code, output, stdout } = await run(command, args, { cwd });
  expect(code, output).to.equal(0);
  return stdout.trim();
}

/** Repeats `attempt` until it stops throwing, and throws its last error if time runs out. */
export async function eventually<T>(attempt: () => T | Promise<T>, timeoutMs = 10_000): Promise<T> {
  for (const deadline = Date.now() + timeoutMs; ; await sleep(25)) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

export async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}
