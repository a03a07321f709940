import { fileURLToPath } from 'node:url';
import { subscribe, type Heard } from '../../support/event-source.js';
import { afterTest } from '../../support/lifetime.js';
import { eventually, freePort, launch } from '../../support/processes.js';
import { SECRETS } from '../../support/replica.js';

const MAIN = fileURLToPath(new URL('main.js', import.meta.url));

/** A replica that is started again on its port whenever it dies, as an orchestrator would do. */
export async function keptAlive(folder: string, env: Record<string, string>) {
  const port = String(await freePort());
  let isWanted = true;
  const replica = { url: `http://127.0.0.1:${port}`, deaths: 0, kill: () => {} };
  const start = () => {
    const settings = { PORT: port, CORBEL_HOST: '127.0.0.1', ...SECRETS, ...env };
    const running = launch(process.execPath, [MAIN], { cwd: folder, env: settings });
    replica.kill = () => void running.child.kill('SIGKILL');
    void running.exit.then(() => isWanted && (replica.deaths++, start()));
    // Clean-ups run last first, so this one comes before the kill that `launch` has arranged.
    afterTest(() => (isWanted = false));
    return running;
  };
  await start().waitFor(/listening on/, 60_000);
  return replica;
}

/** Follows a stream as a browser would: when it breaks, on the next replica, from the last id. */
export async function follow(urls: string[], headers: Record<string, string>) {
  const streams = [await subscribe(urls[0], headers)];
  let isWanted = true;
  afterTest(() => (isWanted = false));
  let turn = 0;
  const resume = async () => {
    if (!isWanted) return;
    const stream = await subscribe(urls[++turn % urls.length], { ...headers, 'last-event-id': streams.at(-1).lastId });
    if (stream.status !== 200) throw new Error(`The stream answered ${stream.status}.`);
    streams.push(stream);
    watch();
  };
  const watch = () => streams.at(-1).response.on('close', () => void eventually(resume, 120_000));
  watch();
  return {
    resumptions: () => streams.length - 1,
    events: (): Heard[] => streams.flatMap(({ events }) => events).filter(({ operation }) => operation !== 'ready'),
  };
}
