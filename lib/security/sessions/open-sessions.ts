import { DEFAULT_DATABASE } from '../../../registry/description/description.js';
import { starting } from '../../core/starting.js';
import { DatabaseUrls } from '../../data/database-urls.js';
import type { Opening } from '../../subject/subject.js';
import { concealerFor } from '../../values/concealer.js';
import type { SessionBackend } from './backend.js';
import { Sessions } from './sessions.js';

/** Where sessions are kept. `postgres-on-demand` waits until a plain route first stores one. */
export type SessionPlace = 'redis' | 'postgres' | 'postgres-on-demand';

/** Opens the backend when it is first wanted, and again next time if that failed. Its client is only loaded then. */
function backendSource(
  isRedis: boolean,
  { settings, log, resources, running }: Opening,
): () => Promise<SessionBackend> {
  let opening: Promise<SessionBackend> | undefined;
  let own = resources.group();
  resources.add(() => own.close());
  const open = async (): Promise<SessionBackend> =>
    isRedis
      ? (await import('./redis-backend.js')).redisBackend(settings, running)
      : (await import('./postgres-backend.js')).postgresBackend(
          await running.part(DatabaseUrls).of(DEFAULT_DATABASE),
          settings,
          log,
          own,
        );
  const forget = async (error: unknown): Promise<never> => {
    await own.close();
    [own, opening] = [resources.group(), undefined];
    throw error;
  };
  return () => (opening ??= open().catch(forget));
}

export async function openSessions(place: SessionPlace, opening: Opening): Promise<Sessions> {
  const backend = backendSource(place === 'redis', opening);
  if (place !== 'postgres-on-demand')
    await starting(`sessions in ${place}`, 'Check that the server is running, and that its URL is right.', backend);
  return new Sessions(backend, opening.settings, concealerFor(opening.app), opening.app.tenantType);
}
