import { entriesOf, textOf } from './fields.js';
import type { ApiOperation } from './operation.js';
import type { ApiOptions, ApiSecret } from './options.js';

/** Adds the token and the API keys that the operation takes, unless the call has brought its own. */
export async function addSecrets(headers: Headers, options: ApiOptions, operation: ApiOperation): Promise<void> {
  const add = async (name: string, secret: ApiSecret | undefined, prefix: string = ''): Promise<void> => {
    if (headers.has(name)) return;
    const value = (typeof secret === 'function' ? await secret() : secret)?.trim();
    if (!value) return;
    // The error of Headers would quote the secret.
    if (/[^ -~]/.test(value)) throw new TypeError(`The value for ${name} has a character that a header cannot hold.`);
    headers.set(name, prefix + value);
  };
  if (operation.token) await add('Authorization', options.token, `${operation.token} `);
  const keys = new Map(Object.entries(options.apiKeys ?? {}));
  for (const name of operation.apiKeys ?? []) await add(name, keys.get(name));
}

/** A browser ignores this header, and sends its own cookies. */
export function addCookies(headers: Headers, { cookies: kept }: ApiOptions, given: object | undefined): void {
  const cookies = new Map(kept);
  for (const [name, value] of entriesOf(given)) cookies.set(name, encodeURIComponent(textOf(name, value)));
  for (const [name, value] of cookies)
    headers.set('Cookie', [headers.get('Cookie'), `${name}=${value}`].filter(Boolean).join('; '));
}

export function keepCookies({ headers }: Response, { cookies }: ApiOptions): void {
  if (!cookies) return;
  for (const line of headers.getSetCookie()) {
    const [, name, value = ''] = /^([^=;]+)=([^;]*)/.exec(line) ?? [];
    if (name === undefined) continue;
    const [, maxAge] = /;\s*max-age=(-?\d+)/i.exec(line) ?? [];
    const [, expires = ''] = /;\s*expires=([^;]+)/i.exec(line) ?? [];
    if (maxAge === undefined ? Date.parse(expires) <= Date.now() : Number(maxAge) <= 0) cookies.delete(name);
    else cookies.set(name, value);
  }
}
