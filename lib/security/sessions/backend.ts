import type { SessionData } from 'express-session';

/** Where sessions are kept. Each call rejects promptly when the server is away. */
export interface SessionBackend {
  read(id: string): Promise<SessionData | undefined>;
  create(id: string, session: SessionData): Promise<void>;
  /** Writes only if the session still exists, and says whether it did. That is what makes a logout final. */
  replace(id: string, session: SessionData): Promise<boolean>;
  remove(id: string): Promise<void>;
}

export function expiryOf({ cookie }: SessionData, maxAgeSeconds: number): Date {
  return new Date(cookie.expires ?? Date.now() + maxAgeSeconds * 1000);
}
