import { get, type IncomingMessage } from 'node:http';
import { afterTest } from './lifetime.js';
import { eventually } from './processes.js';

export interface Heard {
  id: string;
  event?: string;
  operation: string;
  key?: any;
}

/** Opens a stream of changes, and gathers its events until the end of the test. */
export async function subscribe(url: string, headers: Record<string, string> = {}) {
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const request = get(url, { headers, agent: false }, resolve).on('error', reject);
    afterTest(() => request.destroy());
  });
  let rest = '';
  const stream = {
    response,
    status: response.statusCode,
    text: '',
    events: [] as Heard[],
    lastId: headers['last-event-id'],
    isOver: false,
    close: () => void response.destroy(),
    /** Each event but `ready`, as in `insert 7`. */
    get told() {
      const told = stream.events.filter(({ operation }) => operation !== 'ready');
      return told.map(({ operation, key }) => (key === undefined ? operation : `${operation} ${key}`));
    },
    /** Waits for that event, or for that many, and gives all that were told. */
    async until(last: string | number, timeoutMs = 20_000) {
      const has = () => (typeof last === 'number' ? stream.told.length >= last : stream.told.includes(last));
      const check = () => has() || Promise.reject(new Error(`No ${last} after: ${stream.told.slice(-20).join(', ')}`));
      await eventually(check, timeoutMs);
      return stream.told;
    },
    ended: () => eventually(() => stream.isOver || Promise.reject(new Error('The stream is still open.'))),
  };
  response.setEncoding('utf8').on('error', () => undefined);
  response.on('close', () => (stream.isOver = true));
  response.on('data', (chunk: string) => {
    stream.text += chunk;
    const frames = (rest + chunk).split('\n\n');
    rest = frames.pop();
    for (const frame of frames) {
      const { id, event, data } = Object.fromEntries(frame.split('\n').map((line) => line.split(/: (.*)/s)));
      stream.lastId = id ?? stream.lastId;
      if (data) stream.events.push({ id, event, ...JSON.parse(data) });
    }
  });
  if (stream.status === 200 && !stream.lastId && !url.includes('lastEventId'))
    await eventually(() => stream.lastId ?? Promise.reject(new Error('The stream did not start.')));
  return stream;
}
