import { posix } from 'node:path';
import type { RequestHandler } from 'express';
import type { LiveDocument } from '../../openapi/live-document.js';
import { notFound } from '../core/http-error.js';
import type { Exchange } from '../http/exchange/exchange.js';
import { middlewareStep } from '../http/exchange/middleware-step.js';
import { send } from '../http/results/send.js';
import type { Settings } from '../settings/settings.js';
import type { BuiltIn } from './built-in.js';

/** Only these: the package also holds a demonstration page that loads a document from the internet. */
const ASSETS =
  /^(swagger-ui(\.css|-bundle\.js|-standalone-preset\.js|-init\.js)|favicon-\d+x\d+\.png|oauth2-redirect\.(html|js))$/;

/** A server list that offers only "." says nothing, and a box for a filter need not be as tall as one for a body. */
const STYLE = `
.swagger-ui .schemes-server-container:has(option[value="."]:only-child) { display: none }
.swagger-ui .parameters textarea { min-height: 0; height: 3.2em }`;

interface SwaggerUi {
  page: string;
  files: RequestHandler[];
}

const escapeHtml = (text: string): string => text.replace(/[&<>"'$]/g, (character) => `&#${character.charCodeAt(0)};`);

/** A box for each operator of each filter would bury the button. It runs in the browser, so it can use nothing around it. */
function withoutFlatFilters(response: { text?: unknown; body?: { openapi?: unknown } }): object {
  if (!response.body?.openapi || typeof response.text !== 'string') return response;
  const text = JSON.stringify(response.body, (key, value: unknown) =>
    key === 'parameters' && Array.isArray(value)
      ? value.filter((each: Record<string, unknown> | null) => !each?.['x-operator-of'])
      : value,
  );
  return Object.assign(response, { text });
}

/** Every URL is relative, so the page works under whatever prefix a proxy or a parent app gives it. */
async function loadSwaggerUi(title: string, { swaggerUi, openapi }: Settings['endpoints']): Promise<SwaggerUi> {
  const { default: swagger } = await import('swagger-ui-express');
  const swaggerOptions = {
    url: posix.relative(swaggerUi.path, `${openapi.path}.json`),
    validatorUrl: null,
    layout: 'BaseLayout',
    responseInterceptor: withoutFlatFilters,
  };
  const options = { swaggerOptions, customCss: STYLE, customSiteTitle: escapeHtml(title) };
  return { page: swagger.generateHTML(undefined, options), files: swagger.serveFiles(undefined, options) };
}

export function documentEndpoints(document: LiveDocument, { endpoints }: Settings): BuiltIn[] {
  const formats = (['json', 'yaml'] as const).map((format): BuiltIn => ({
    group: 'openapi',
    suffix: `.${format}`,
    serve: (exchange) =>
      send(exchange, {
        status: 200,
        contentType: `application/${format}; charset=utf-8`,
        body: document.text(format),
      }),
  }));
  if (endpoints.openapi.access === 'off') return formats;

  let loading: Promise<SwaggerUi> | undefined;
  const ui = (): Promise<SwaggerUi> => (loading ??= loadSwaggerUi(document.title, endpoints));

  const servePage = async (exchange: Exchange): Promise<void> => {
    const [path = ''] = exchange.request.originalUrl.split('?');
    if (!/\/(index\.html)?$/.test(path))
      return send(exchange, { status: 301, headers: { location: `${posix.basename(endpoints.swaggerUi.path)}/` } });
    send(exchange, { status: 200, contentType: 'text/html; charset=utf-8', body: (await ui()).page });
  };
  const serveAsset = async (exchange: Exchange): Promise<void> => {
    const name = exchange.pathValues?.p0 ?? '';
    if (name === 'index.html') return servePage(exchange);
    if (!ASSETS.test(name)) throw notFound();
    exchange.request.url = `/${name}`;
    for (const file of (await ui()).files) await middlewareStep(file)(exchange);
    throw notFound();
  };
  return [
    ...formats,
    { group: 'swaggerUi', suffix: '', serve: servePage },
    { group: 'swaggerUi', suffix: '/<file>', serve: serveAsset },
  ];
}
