import { hasOpenTelemetrySdk, sentryTracesAlone } from '../monitoring/tracing/present-sdks.js';
import { securityNeeds } from '../security/needs.js';
import type { Declared, Subject } from '../subject/subject.js';

interface Entry {
  isUsed(declared: Declared): boolean;
  load(): Promise<{ subject: Subject }>;
}

function usesSecurity({ app, settings }: Declared): boolean {
  const { authenticates, sessions } = securityNeeds(app, settings);
  return authenticates || sessions !== undefined || app.runAppMethods.length > 0;
}

const limitsRates = ({ app }: Declared): boolean => app.routes.some(({ rateLimits }) => rateLimits.length > 0);

function usesRedis({ app, settings }: Declared): boolean {
  if (settings.redis.url === undefined) return false;
  return securityNeeds(app, settings).sessions === 'redis' || limitsRates({ app, settings });
}

const prunesHistory = ({ app, settings }: Declared): boolean =>
  settings.history.retentionDays !== undefined && app.tables.some(({ hasHistory }) => hasHistory);

const honoursKeys = ({ app }: Declared): boolean => app.routes.some(({ idempotency }) => idempotency);

/** Subjects open in this order and close in reverse, and their steps in a route run in this order. */
export const SUBJECTS: Entry[] = [
  { isUsed: hasOpenTelemetrySdk, load: () => import('../monitoring/tracing/subject.js') },
  { isUsed: sentryTracesAlone, load: () => import('../monitoring/tracing/sentry-advice.js') },
  // Every app can call db(), if only to be told that it has no database. The driver loads with the first one.
  { isUsed: () => true, load: () => import('./data-subject.js') },
  { isUsed: prunesHistory, load: () => import('./history-subject.js') },
  { isUsed: usesRedis, load: () => import('./redis-subject.js') },
  { isUsed: usesSecurity, load: () => import('../security/subject.js') },
  { isUsed: limitsRates, load: () => import('../traffic/rate-limits/subject.js') },
  { isUsed: honoursKeys, load: () => import('../traffic/idempotency/subject.js') },
  { isUsed: ({ app }) => app.routes.some(({ crud }) => crud), load: () => import('../crud/subject.js') },
  { isUsed: ({ app }) => app.hooks.onError.length > 0, load: () => import('../monitoring/error-hooks.js') },
  { isUsed: ({ app }) => app.jobs.length > 0, load: () => import('../jobs/subject.js') },
  { isUsed: () => true, load: () => import('../ops/subject.js') },
];

export function loadSubjects(declared: Declared): Promise<Subject[]> {
  return Promise.all(
    SUBJECTS.filter((entry) => entry.isUsed(declared)).map(async (entry) => (await entry.load()).subject),
  );
}
