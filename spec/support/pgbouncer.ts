import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from './paths.js';
import { sql } from './postgres.js';
import { eventually, freePort, launch } from './processes.js';

const NOBODY = { uid: 65_534, gid: 65_534 };

/** The same database in transaction mode, where all clients share `poolSize` server connections. */
export async function viaPgBouncer(program: string, url: string, poolSize = 2) {
  const address = new URL(url);
  const [folder, port] = [scratchFolder(), await freePort()];
  chmodSync(folder, 0o755);
  const settings = [
    '[databases]',
    `* = host=127.0.0.1 port=${address.port} user=${address.username} password=${address.password}`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = any',
    `admin_users = ${address.username}`,
    'pool_mode = transaction',
    `default_pool_size = ${poolSize}`,
    'server_round_robin = 1',
  ];
  writeFileSync(join(folder, 'pgbouncer.ini'), settings.join('\n'), { mode: 0o644 });
  launch(program, ['pgbouncer.ini'], { cwd: folder, ...(process.getuid() === 0 && NOBODY) });
  address.port = String(port);
  await eventually(() => sql(address.href, 'select 1'));
  return address.href;
}
