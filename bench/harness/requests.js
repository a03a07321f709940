import { isDeepStrictEqual } from 'node:util';

// A request is { path, method?, body?, authorization?, status?, answer? }. With a body, it is a POST unless it says
// otherwise. `status` is the expected one, 200 unless given, and `answer` is the expected JSON or a function that makes
// it from the actual one.

const TIMEOUT_MS = 60_000;

function partsOf({ body, authorization, method = body ? 'POST' : 'GET' }) {
  return {
    method,
    headers: { ...(authorization && { authorization }), ...(body && { 'content-type': 'application/json' }) },
    body: body && JSON.stringify(body),
  };
}

/** The request as it goes over the wire. */
export function wireText(request) {
  const { method, headers, body = '' } = partsOf(request);
  const all = { host: '127.0.0.1', ...headers, ...(body && { 'content-length': Buffer.byteLength(body) }) };
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);
  return `${method} ${request.path} HTTP/1.1\r\n${lines.join('')}\r\n${body}`;
}

/** Sends a request and gives its JSON. It throws if the status or the answer is not the expected one. */
export async function check({ name, url }, request) {
  const { path, status = 200, answer } = request;
  const response = await fetch(url + path, { ...partsOf(request), signal: AbortSignal.timeout(TIMEOUT_MS) });
  const text = await response.text();
  const wrong = (expected) =>
    new Error(`${name} answered ${path} with ${response.status} ${text.slice(0, 600)}\nExpected: ${expected}`);
  if (response.status !== status) throw wrong(status);
  const actual = JSON.parse(text);
  const expected = typeof answer === 'function' ? answer(actual) : answer;
  if (answer && !isDeepStrictEqual(actual, expected)) throw wrong(JSON.stringify(expected).slice(0, 600));
  return actual;
}

/** Checks a sample of a route's good requests, and all of those that it must refuse. */
export async function checkRoute(server, { requests, refused = [] }) {
  for (const request of [...requests.slice(0, 20), ...refused]) await check(server, request);
}

/** A good request with each of the changes to its body, all of which must be answered with 400. */
export function invalid(request, changes) {
  return changes.map((change) => ({
    ...request,
    body: { ...request.body, ...change },
    status: 400,
    answer: undefined,
  }));
}
