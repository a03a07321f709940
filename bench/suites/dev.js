import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { get } from 'node:http';
import { createServer } from 'node:net';
import { cpus } from 'node:os';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { devProject } from '../harness/dev-projects.js';
import { chosen, count } from '../harness/options.js';
import { figure, median, ratio, table } from '../harness/report.js';
import { interleaved } from '../harness/rounds.js';

export const title = 'From a saved file to the new answer';

const SERVERS = [
  { name: 'corbel', about: 'corbel dev', framework: 'corbel' },
  { name: 'corbel-database', about: 'with a table on the embedded Postgres', framework: 'corbel', database: true },
  { name: 'corbel-cold', about: 'corbel dev --no-preload', framework: 'corbel', flags: ['--no-preload'] },
  { name: 'nest', about: 'nest start --watch', framework: 'nest' },
];
const USUAL = ['corbel', 'corbel-database', 'nest'];
const ANSWER_TIMEOUT_MS = 120_000;
const POLL_MS = 20;
const MAX_REST_MS = 6000;
const IDLE_WINDOW_MS = 400;

/** After a restart Corbel reads signatures and prepares its next process, which must not slow the next server's turn. */
async function untilIdle() {
  const busyMs = () => cpus().reduce((sum, { times }) => sum + times.user + times.sys, 0);
  for (let waited = 0; waited < MAX_REST_MS; waited += IDLE_WINDOW_MS) {
    const before = busyMs();
    await sleep(IDLE_WINDOW_MS);
    if (busyMs() - before < IDLE_WINDOW_MS / 4) return;
  }
}

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

async function answerAt(port) {
  const request = get({ host: '127.0.0.1', port, path: '/answer', agent: false, signal: AbortSignal.timeout(10_000) });
  const [response] = await once(request, 'response');
  return JSON.parse(await text(response)).answer;
}

async function watching(server, size) {
  const { folder, args, save } = devProject(server, size);
  const port = await freePort();
  const env = { PATH: process.env.PATH, PORT: String(port) };
  const child = spawn(process.execPath, args, { cwd: folder, env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
  const exit = once(child, 'exit');
  const interrupt = () => child.exitCode === null && child.signalCode === null && process.kill(-child.pid, 'SIGINT');
  process.prependListener('exit', interrupt);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (output += data));

  let answer = 0;
  async function answered() {
    const deadline = performance.now() + ANSWER_TIMEOUT_MS;
    while ((await answerAt(port).catch(() => undefined)) !== answer) {
      if (performance.now() > deadline || child.exitCode !== null || /Waiting for a change|Found [1-9]/.test(output))
        throw new Error(`${server.name} did not answer.\n${output}`);
      await sleep(POLL_MS);
    }
  }
  async function edit() {
    const savedAt = performance.now();
    save(++answer);
    await answered();
    return performance.now() - savedAt;
  }
  return { name: server.name, answered, edit, stop: () => interrupt() && exit };
}

async function samplesOf(servers, size, { rounds }) {
  const all = await Promise.all(servers.map((server) => watching(server, size)));
  try {
    // The first edit is not measured: the compiler then checks more than it will for later ones.
    await Promise.all(all.map((running) => running.answered().then(running.edit)));
    const samples = [];
    for (const { name, edit } of interleaved(all, rounds)) {
      await untilIdle();
      samples.push({ server: name, route: size, ms: await edit() });
      console.error(`${name} with ${size} routes: ${figure(samples.at(-1).ms)} ms`);
    }
    return samples;
  } finally {
    await Promise.all(all.map((running) => running.stop()));
  }
}

export async function run(options) {
  const sizes = (options.routes ?? [10, 300]).map((size) => count('In dev, --routes', size, { max: 10_000 }));
  const servers = chosen('server', SERVERS, options.servers ?? USUAL);
  const rows = [];
  for (const size of sizes) {
    const samples = await samplesOf(servers, size, options);
    for (const { name, about } of servers) {
      const times = samples.filter(({ server }) => server === name).map(({ ms }) => ms);
      const [own, nest] = [name, 'nest'].map((server) => median(samples, server, size, 'ms'));
      const range = `${figure(Math.min(...times))}–${figure(Math.max(...times))}`;
      rows.push([name, about, figure(size), figure(own), range, ratio(own, nest)]);
    }
  }
  const head = ['Server', 'Set-up', 'Routes', 'ms', 'Range', "This ÷ NestJS's time"];
  return `Medians. Rounds: ${options.rounds}. No process is pinned.\n\n${table(head, rows, 2)}`;
}
