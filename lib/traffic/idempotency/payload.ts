import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { parse as parseCookies } from 'cookie';
import type { Request } from 'express';
import type { RouteDescription } from '../../../registry/description/description.js';
import { canonicalJson } from '../../../registry/json/canonical-json.js';
import { isPlainObject } from '../../../registry/json/plain-object.js';
import { isJsonType } from '../../../registry/syntax/media-types.js';
import type { Exchange } from '../../http/exchange/exchange.js';
import { isConsumed } from '../../http/input/consumed-body.js';
import { hasBody } from '../../http/input/raw-body.js';
import { checkStructure } from '../../http/input/text-body.js';
import type { Limits } from '../../settings/settings.js';
import { TemporaryFile } from '../../values/temporary-file.js';
import { peekBody } from './peek-body.js';

/** They may change from one attempt to the next, even if the handler takes them. */
const PER_ATTEMPT = new Set(['authorization', 'date', 'idempotency-key', 'traceparent', 'tracestate', 'x-request-id']);

/** A file as multer or express-fileupload leaves it. */
interface TakenFile {
  fieldname?: string;
  originalname?: string;
  name?: string;
  size?: number;
  buffer?: Buffer;
  data?: Buffer;
  path?: string;
  tempFilePath?: string;
}

async function digestOf(chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest('base64');
}

/** Wire data in which bytes and files are replaced by their digests. */
async function withDigests(wire: unknown): Promise<unknown> {
  if (wire instanceof Uint8Array) return digestOf([wire]);
  if (wire instanceof TemporaryFile) return [wire.filename, wire.mimeType, await digestOf(wire.stream())];
  if (Array.isArray(wire)) return Promise.all(wire.map(withDigests));
  if (!isPlainObject(wire)) return wire;
  const entries = Object.entries(wire).map(async ([name, value]) => [name, await withDigests(value)] as const);
  return Object.fromEntries(await Promise.all(entries));
}

async function describeFile(file: TakenFile): Promise<unknown[]> {
  const path = file.path ?? file.tempFilePath;
  const content = path ? createReadStream(path) : [file.buffer ?? file.data ?? Buffer.alloc(0)];
  return [file.fieldname, file.originalname ?? file.name, file.size, await digestOf(content)];
}

/** What middleware has made of the body. */
async function parsedBody(request: Request, { bodyDepth }: Limits): Promise<unknown[]> {
  const {
    rawBody,
    body = rawBody,
    file,
    files,
  } = request as { [name in 'rawBody' | 'body' | 'file' | 'files']?: object };
  if (!(body instanceof Uint8Array)) checkStructure(body, bodyDepth);
  const taken = [file ?? [], Object.values(files ?? {})].flat(2) as TakenFile[];
  return [await withDigests(body), await Promise.all(taken.map(describeFile))];
}

/** A handler that declares no body may still read one, from the request or from what middleware parsed. */
async function undeclaredBody(request: Request, type: string, limits: Limits): Promise<unknown> {
  if (!hasBody(request)) return undefined;
  if (isConsumed(request)) return parsedBody(request, limits);
  const bytes = await peekBody(request, limits.bodyBytes);
  try {
    if (isJsonType(type)) return [canonicalJson(JSON.parse(bytes.toString()))];
  } catch {
    // Then it is compared as bytes.
  }
  const boundary = /;\s*boundary="?([^";]+)/i.exec(request.headers['content-type'] ?? '')?.[1];
  return boundary ? bytes.toString('latin1').split(`--${boundary}`) : digestOf([bytes]);
}

function headerInputs({ headers }: Request, { bindings }: RouteDescription): Record<string, unknown> {
  const inputs: Record<string, unknown> = {};
  for (const name of ['if-match', 'if-none-match']) inputs[`header ${name}`] = headers[name];
  for (const binding of bindings) {
    if (binding.kind !== 'text') continue;
    const name = binding.name.toLowerCase();
    if (binding.source === 'header' && !PER_ATTEMPT.has(name)) inputs[`header ${name}`] = headers[name];
    if (binding.source === 'cookie')
      inputs[`cookie ${binding.name}`] = parseCookies(headers.cookie ?? '')[binding.name];
  }
  return inputs;
}

/** Stands for what a request asks for, however that is spelt. Stored keys depend on it, so it must not change. */
export async function payloadDigest(exchange: Exchange, route: RouteDescription, limits: Limits): Promise<string> {
  const { request, pathValues } = exchange;
  const query = new URLSearchParams(/\?.*/s.exec(request.url)?.[0]);
  query.sort();
  const type = hasBody(request) ? (request.headers['content-type'] ?? '').replace(/\s*;.*/, '').toLowerCase() : '';
  let { body } = exchange;
  if (!route.bindings.some(({ kind }) => kind === 'body')) body = await undeclaredBody(request, type, limits);
  else if (body instanceof Uint8Array || type.startsWith('multipart/')) body = await withDigests(body);
  const payload = [{ ...pathValues }, [...query], headerInputs(request, route), type, body];
  return createHash('sha256').update(canonicalJson(payload)).digest('base64');
}
