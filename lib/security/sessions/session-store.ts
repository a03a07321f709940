import { callbackify, promisify } from 'node:util';
import type { Request } from 'express';
import session, { type Session, type SessionData } from 'express-session';
import type { TenantType } from '../../../registry/description/description.js';
import { UsageError } from '../../../registry/errors/usage-error.js';
import type { AnyPrincipal } from '../../../registry/records/principal.js';
import { principalOf } from '../../core/caller.js';
import { unavailable } from '../../core/http-error.js';
import { isJudgedTenant } from '../../core/tenant.js';
import type { Concealer } from '../../values/concealer.js';
import type { SessionBackend } from './backend.js';
import { withHiddenMarked, withHiddenPaths } from './hidden-paths.js';

const MAX_SESSION_BYTES = 64 * 1024;
const EMPTY = '{}';

type Done<T = void> = (error: unknown, result?: T) => void;

const contentOf = ({ cookie, ...content }: SessionData): string => JSON.stringify(content);
const ignore = (): void => undefined;

/** express-session's view of a backend. It writes only what has changed, and never brings back a session that has ended. */
export class SessionStore extends session.Store {
  /** What the backend holds of each session that a request has in hand. One that is not here is new. */
  private readonly stored = new WeakMap<object, string>();

  constructor(
    private readonly backend: () => Promise<SessionBackend>,
    private readonly conceal: Concealer | undefined,
    private readonly tenantType: TenantType,
  ) {
    super();
  }

  override createSession(request: Request, data: SessionData): Session & SessionData {
    const loaded = super.createSession(request, data);
    this.stored.set(loaded, contentOf(loaded));
    return loaded;
  }

  get(id: string, done: Done<SessionData>): void {
    callbackify(() =>
      this.use(async (backend) => {
        const stored = await backend.read(id);
        return stored && this.fitsTheApp(stored) ? withHiddenMarked(stored) : undefined;
      }),
    )(done);
  }

  set(id: string, data: SessionData, done: Done = ignore): void {
    callbackify(async () => void (await this.write(id, data)))(done);
  }

  destroy(id: string, done: Done = ignore): void {
    callbackify(() => this.use((backend) => backend.remove(id)))(done);
  }

  /** Who is logged in to a session now. */
  async callerIn(id: string): Promise<AnyPrincipal | undefined> {
    const stored = (await promisify(this.get.bind(this))(id)) as { principal?: AnyPrincipal } | undefined;
    return stored?.principal && principalOf(stored.principal, this.tenantType);
  }

  isStored(data: SessionData): boolean {
    return this.stored.has(data);
  }

  /** Resolves to whether the session still exists. There is no promise when there is nothing to write. */
  write(id: string, data: SessionData): Promise<boolean> | undefined {
    const content = contentOf(data);
    const before = this.stored.get(data);
    if (content === (before ?? EMPTY)) return undefined;
    if (Buffer.byteLength(content) > MAX_SESSION_BYTES)
      throw new UsageError('INVALID_ARGUMENT', `A session can hold at most ${MAX_SESSION_BYTES} bytes.`);
    const noted = this.conceal ? withHiddenPaths(data, this.conceal) : data;
    return this.use(async (backend) => {
      const exists =
        before === undefined ? await backend.create(id, noted).then(() => true) : await backend.replace(id, noted);
      // One that has ended stays unsaved, so that the end of the request finds that out too and sends no cookie.
      if (exists) this.stored.set(data, content);
      return exists;
    });
  }

  /** A login from before the app's tenants changed type is over, data and all: to convert it could name another tenant. */
  private fitsTheApp({ principal }: SessionData & { principal?: { tenant?: unknown } }): boolean {
    return isJudgedTenant(principal?.tenant ?? undefined, this.tenantType);
  }

  private async use<T>(work: (backend: SessionBackend) => Promise<T>): Promise<T> {
    try {
      return await work(await this.backend());
    } catch (error) {
      throw unavailable('The session store', error);
    }
  }
}
