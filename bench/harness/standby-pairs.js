import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { createClient } from 'redis';
import { scratchFolder } from './scratch.js';

/** Debian's, which has pg_basebackup. It refuses to run as root. */
const PROGRAMS = '/usr/lib/postgresql/15/bin';
const NOBODY = process.getuid() === 0 ? { uid: 65_534, gid: 65_534 } : undefined;
const WAIT_MS = 30_000;

export async function until(what, isSo) {
  for (const deadline = Date.now() + WAIT_MS; !(await isSo().catch(() => false)); await sleep(20))
    if (Date.now() > deadline) throw new Error(`After ${WAIT_MS} ms, still not so: ${what}.`);
}

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

/** Gives the port that it runs on, and a way to stop it abruptly. */
async function daemon(program, argsFor, signal, options) {
  const probe = createServer();
  const port = await listening(probe);
  await once(probe.close(), 'close');
  const child = spawn(program, argsFor(`${port}`), { ...options, stdio: 'ignore' });
  const exit = once(child, 'exit');
  const kill = () => (child.kill(signal), exit);
  process.prependOnceListener('exit', kill);
  return { port, kill: () => (process.off('exit', kill), kill()) };
}

async function postgres(fill, args) {
  const folder = scratchFolder();
  if (NOBODY) chownSync(folder, NOBODY.uid, NOBODY.gid);
  const options = { ...NOBODY, cwd: folder, env: { LC_ALL: 'C' } };
  execFileSync(`${PROGRAMS}/${fill}`, ['-D', folder, '-U', 'admin', '--no-sync', ...args], options);
  const flags = (port) => ['-D', folder, '-p', port, '-h', '127.0.0.1', '-k', ''];
  const server = await daemon(`${PROGRAMS}/postgres`, flags, 'SIGQUIT', options);
  async function ask(text) {
    const client = new pg.Client(`postgres://admin@127.0.0.1:${server.port}/postgres`);
    await client.connect();
    return (await client.query(text).finally(() => client.end())).rows;
  }
  const set = (setting) => ask(`ALTER SYSTEM SET ${setting}`).then(() => ask('SELECT pg_reload_conf()'));
  await until('Postgres is up', () => ask('SELECT'));
  return { ...server, ask, set };
}

/** A primary that acknowledges a commit only when its standby has it. */
export async function postgresPair() {
  const old = await postgres('initdb', ['-A', 'trust', '-E', 'UTF8']);
  const next = await postgres('pg_basebackup', ['-h', '127.0.0.1', '-p', `${old.port}`, '-R', '-c', 'fast']);
  await old.set(`synchronous_standby_names = '*'`);
  const inStep = `SELECT FROM pg_stat_replication WHERE sync_state = 'sync'`;
  await until('the standby is synchronous', async () => (await old.ask(inStep)).length > 0);
  return {
    old,
    next,
    demote: () => old.set('default_transaction_read_only = on'),
    promote: () => next.ask('SELECT pg_promote()'),
  };
}

export async function redis() {
  const flags = (port) => ['--port', port, '--bind', '127.0.0.1', '--save', '', '--repl-diskless-sync-delay', '0'];
  const server = await daemon('redis-server', flags, 'SIGKILL', { cwd: scratchFolder() });
  async function ask(line) {
    const socket = { host: '127.0.0.1', port: server.port, reconnectStrategy: false };
    const client = await createClient({ socket })
      .on('error', () => undefined)
      .connect();
    return client.sendCommand(line.split(' ')).finally(() => client.destroy());
  }
  await until('Redis is up', () => ask('PING'));
  return { ...server, ask };
}

export async function redisPair() {
  const [old, next] = [await redis(), await redis()];
  await next.ask(`REPLICAOF 127.0.0.1 ${old.port}`);
  await until('the replica is in step', async () => `${await next.ask('INFO replication')}`.includes('link_status:up'));
  return {
    old,
    next,
    demote: () => old.ask(`REPLICAOF 127.0.0.1 ${next.port}`),
    promote: () => next.ask('REPLICAOF NO ONE'),
  };
}

/** A switch moves only the new connections, as a change in DNS does. */
export async function switchingProxy(target) {
  const sockets = new Set();
  function relay(from, to) {
    sockets.add(from);
    from.on('error', () => undefined).on('close', () => (sockets.delete(from), to.destroy()));
    from.pipe(to);
  }
  const server = createServer({ noDelay: true }, (front) => {
    const back = connect({ port: target.port, host: '127.0.0.1', noDelay: true });
    relay(front, back);
    relay(back, front);
  });
  return {
    port: await listening(server),
    switchTo: (next) => (target = next),
    /** The open connections fall silent for good. */
    strand: () => sockets.forEach((socket) => socket.unpipe()),
    close: () => (server.close(), sockets.forEach((socket) => socket.destroy())),
  };
}
