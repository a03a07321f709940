import { fileURLToPath } from 'node:url';
import { scratchFolder } from './paths.js';
import { launch } from './processes.js';
import { client, ISSUER, QUIET, SECRET } from './serve.js';

export const SECRETS = { CORBEL_JWT__SECRET: SECRET, CORBEL_JWT__ISSUER: ISSUER, CORBEL_HMAC_SECRET: QUIET.hmacSecret };

/** An app in a process of its own: that of session-app.ts, unless `main` is another. */
export async function startReplica(env: Record<string, string>, main = new URL('session-main.js', import.meta.url)) {
  const replica = launch(process.execPath, [fileURLToPath(main)], {
    cwd: scratchFolder(),
    env: { PORT: '0', CORBEL_HOST: '127.0.0.1', ...SECRETS, ...env },
  });
  const [, url] = await replica.waitFor(/listening on (http:[^\s;"]+)/, 60_000);
  const lines = () =>
    replica.stdout
      .split('\n')
      .filter((line) => line.startsWith('{') && line.endsWith('}'))
      .map((line) => JSON.parse(line));
  return { replica, url, lines, ...client(url) };
}

/** The headers that send back the cookie which an answer set. */
export const cookieOf = (answer: { headers: Headers }) => ({ cookie: answer.headers.getSetCookie()[0].split(';')[0] });
