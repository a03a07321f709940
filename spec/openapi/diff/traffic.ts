import { isDeepStrictEqual } from 'node:util';
import type { Dice } from './random-documents.js';
import { valuesOf } from './random-values.js';

const TYPES = ['application/json', 'application/xml', 'text/plain', 'image/png'];
const mediaFor = (content: any = {}, type: string) =>
  content[type] ?? content[type.replace(/\/.*/, '/*')] ?? content['*/*'];
const responseFor = (responses: any, status: string) =>
  responses[status] ?? responses[`${status[0]}XX`] ?? responses.default;
const byName = (parameters: any[] = []) =>
  Object.fromEntries(parameters.map((each) => [`${each.in} ${each.name}`, each]));
const callbackOf = (operation: any) => Object.values<any>(operation.callbacks?.done ?? {})[0]?.post;

/**
 * Plays a client of `before` against a server of `after`. It gives each message that one of them may send and the other
 * does not take, and how many values were judged. It shares no code with `diff`.
 */
export function play(before: any, after: any, dice: Dice, tries = 25) {
  const [client, server] = [valuesOf(before, dice), valuesOf(after, dice)];
  const hasSameModels = isDeepStrictEqual(before.components, after.components);
  let judged = 0;

  function* values(what: string, sent: unknown = true, read: unknown = true, fromClient: boolean) {
    if (isDeepStrictEqual(sent, read) && (hasSameModels || !JSON.stringify(sent).includes('$ref'))) return;
    const [writer, reader] = fromClient ? [client, server] : [server, client];
    for (const value of writer.make(sent, fromClient, tries)) {
      judged++;
      if (!reader.takes(read, value, !fromClient)) return yield `${what} ${JSON.stringify(value)}`;
    }
  }

  function* named(sent: any = {}, read: any = {}, fromClient: boolean) {
    for (const [name, { required, schema }] of Object.entries<any>(read)) {
      if (required && !sent[name]?.required) yield `no ${name}`;
      if (sent[name]) yield* values(name, sent[name].schema, schema, fromClient);
    }
  }

  function* body(sent: any, read: any, fromClient: boolean, isNegotiated: boolean) {
    const [offered, taken] = [sent, read].map((content) => TYPES.filter((type) => mediaFor(content, type)));
    if (taken.length === 0 && !fromClient) return;
    const types = isNegotiated ? offered.filter((type) => taken.includes(type)) : offered;
    if (types.length === 0 && taken.length > 0) yield 'no body of a known type';
    for (const type of types) {
      if (taken.includes(type))
        yield* values(type, mediaFor(sent, type).schema, mediaFor(read, type).schema, fromClient);
      else yield `a body of ${type}`;
    }
  }

  function* request(sent: any, read: any, fromClient: boolean) {
    const [given, known] = [byName(sent.parameters), byName(read.parameters)];
    yield* named(given, known, fromClient);
    if (fromClient && read['x-unknown-query'])
      yield* Object.keys(given).filter((key) => /^query/.test(key) && !known[key]);
    const [held, needed] = [sent, read].map(({ security }) => (security?.length ? security : [{}]));
    const meets = (own: any, all: object) =>
      Object.entries<any>(all).every(
        ([name, scopes]) => own[name] && scopes.every((scope) => own[name].includes(scope)),
      );
    if (!held.every((own) => needed.some((all) => meets(own, all)))) yield 'credentials';
    if (read.requestBody?.required && !sent.requestBody?.required) yield 'no body';
    if (sent.requestBody) yield* body(sent.requestBody.content, read.requestBody?.content, fromClient, false);
  }

  function* responses(sent: any, read: any, fromClient: boolean) {
    for (const status of ['200', '201', '202', '404', '409', '500']) {
      const response = responseFor(sent, status);
      // A server's `default` stands for its errors, unless it lists no success.
      if (
        !response ||
        (response === sent.default && status[0] === '2' && Object.keys(sent).some((key) => key[0] === '2'))
      )
        continue;
      const faults = (as: any) => [
        ...named(response.headers, as.headers, fromClient),
        ...body(response.content, as.content, fromClient, !fromClient),
      ];
      // A client takes an unknown error as an error, and an unknown success as one that it knows.
      const listed = read[status] ?? read[`${status[0]}XX`];
      const successes = Object.keys(read).filter((key) => !fromClient && key[0] === '2' && status[0] === '2');
      const readings = (listed ? [listed] : [...successes.map((key) => read[key]), read.default].filter(Boolean)).map(
        faults,
      );
      if (readings.length === 0 && fromClient) yield `status ${status}`;
      if (readings.every(({ length }) => length > 0)) yield* readings.flat().map((fault) => `${status} ${fault}`);
    }
  }

  function* call(was: any, is: any, fromClient: boolean): Generator<string> {
    if (!was) return;
    if (!is) return yield 'no operation';
    const [caller, callee] = fromClient ? [was, is] : [is, was];
    yield* request(caller, callee, fromClient);
    yield* responses(callee.responses, caller.responses, !fromClient);
    for (const fault of call(callbackOf(was), callbackOf(is), !fromClient)) yield `callback ${fault}`;
  }

  const faults = [
    ...call(before.paths?.['/a'].post, after.paths?.['/a'].post, true),
    ...[...call(before.webhooks?.event.post, after.webhooks?.event.post, false)].map((fault) => `webhook ${fault}`),
  ];
  return { faults, judged };
}
