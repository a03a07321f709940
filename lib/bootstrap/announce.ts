import type { Logger } from '../core/logger.js';
import { builtInAccess } from '../settings/endpoint-access.js';
import type { Settings } from '../settings/settings.js';
import type { Blueprint } from './blueprint.js';

/** Where Swagger UI is, if the app serves it. */
export function docsUrl(settings: Settings, url: string): string | undefined {
  const isServed = builtInAccess('swaggerUi', settings) && builtInAccess('openapi', settings);
  return isServed && `${url}${settings.endpoints.swaggerUi.path}/`;
}

/** Prints the app's banner, and logs where it listens. */
export function announce({ app, settings, document }: Blueprint, url: string, log: Logger): void {
  const { banner } = app.options;
  const docs = docsUrl(settings, url);
  if (banner) console.log(banner);
  log.info({ url }, `${document.title} is listening on ${url}${docs ? `; the docs are at ${docs}` : ''}`);
}
