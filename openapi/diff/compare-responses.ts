import { compareContent } from './compare-content.js';
import { compareParameters } from './compare-parameters.js';
import type { SchemaComparison } from './compare-schemas.js';
import { about, breaks, harmless, unproven, type Finding, type Side } from './finding.js';
import { compareUnread, type Unread } from './keywords.js';
import type { Response } from './messages.js';
import { sortedKeys } from './source.js';

type Responses = ReadonlyMap<string, Response>;

const isBreaking = ({ breaking }: Finding): boolean => breaking;
const listedFor = (responses: Responses, status: string): Response | undefined =>
  responses.get(status) ?? responses.get(`${status[0]}XX`);

/** `default` is the success of an operation that lists no other. */
const isSuccess = (status: string, responses: Responses): boolean =>
  /^[23]/.test(status) || (status === 'default' && ![...responses.keys()].some((other) => /^[23]/.test(other)));

function compareLinks(before: Unread, after: Unread): Finding[] {
  return sortedKeys(before, after).flatMap((name) => {
    if (!before.has(name)) return harmless(`link ${name} added`);
    if (!after.has(name)) return breaks(`link ${name} removed`);
    return before.get(name) === after.get(name) ? [] : unproven(`link ${name} changed`);
  });
}

/** `side` is `request` for the answers to a webhook or a callback, which the client writes. */
export function compareResponses(
  before: Responses,
  after: Responses,
  schemas: SchemaComparison,
  side: Side,
): Finding[] {
  const compare = (subject: string, was: Response, is: Response): Finding[] => [
    ...compareParameters(was.headers, is.headers, schemas, { side, prefix: `${subject} ` }),
    ...compareContent(was.content, is.content, schemas, { subject, side }),
    ...about(subject, [...compareLinks(was.links, is.links), ...compareUnread(was.unread, is.unread)]),
  ];

  /** A client reads a status that it does not know as `default`, or else a 2xx as a success that it does know. */
  function added(status: string, is: Response): Finding[] {
    const successes = [...before].filter(([other]) => side === 'response' && other[0] === '2' && status[0] === '2');
    const fallback = before.get('default');
    const readings = [...successes.map(([, was]) => was), ...(fallback ? [fallback] : [])];
    const faults = readings.map((was) => compare(`response ${status}`, was, is).filter(isBreaking));
    return [harmless(`response ${status}: added`), ...(faults.find(({ length }) => length === 0) ?? faults[0] ?? [])];
  }

  function removed(status: string, was: Response): Finding[] {
    const fallback = after.get('default');
    const isMadeExact =
      !/^\d+$/.test(status) &&
      [...after.keys()].some((other) => (status === 'default' ? isSuccess(other, after) : other[0] === status[0]));
    const breaking = side === 'request' ? !fallback : isSuccess(status, before) && !isMadeExact;
    const faults = fallback && !breaking ? compare(`response ${status}`, was, fallback).filter(isBreaking) : [];
    return [{ breaking, message: `response ${status}: removed` }, ...faults];
  }

  return sortedKeys(before, after).flatMap((status) => {
    const [was, is] = [listedFor(before, status), listedFor(after, status)];
    if (was && is) return compare(`response ${status}`, was, is);
    return is ? added(status, is) : was ? removed(status, was) : [];
  });
}
