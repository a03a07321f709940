/**
 * Who writes the value: the client on the `request` side, and the server on the `response` side, which is therefore the
 * side of a webhook's body. Under `not` and `if`, the side is `both`: a change in either direction may break a client.
 */
export type Side = 'request' | 'response' | 'both';

export const opposite = (side: Side): Side => (side === 'both' ? side : side === 'request' ? 'response' : 'request');

export interface Reading {
  side: Side;
  /** Compares sets of values, without assuming that writers send only declared fields and that clients skip new ones. */
  exact?: boolean;
}

export interface Finding {
  breaking: boolean;
  message: string;
  /** Equal for the findings that one change in a schema causes, however they are reached. */
  cause?: string;
}

/** What a change does to the set of allowed values. It can do both. */
export interface Effect {
  narrows?: boolean;
  widens?: boolean;
}

export function finding(side: Side, { narrows = false, widens = false }: Effect, message: string): Finding {
  return { breaking: (narrows && side !== 'response') || (widens && side !== 'request'), message };
}

export const harmless = (message: string): Finding => ({ breaking: false, message });

export const breaks = (message: string): Finding => ({ breaking: true, message });
export const unproven = (message: string): Finding => breaks(`${message}, which cannot be shown to be safe`);

export const about = (subject: string, findings: readonly Finding[]): Finding[] =>
  findings.map((each) => ({ ...each, message: `${subject}: ${each.message}` }));

/** A field, parameter, header or body that came, went, or changed whether it is required. */
export function comparePresence(
  before: { required: boolean } | undefined,
  after: { required: boolean } | undefined,
  side: Side,
  refusesUnknown = false,
): Finding[] {
  if (!before && !after) return [];
  if (!after) return [finding(side, { widens: true, narrows: refusesUnknown }, 'removed')];
  const { required } = after;
  if (!before) return [finding(side, { narrows: required }, `added, ${required ? 'required' : 'optional'}`)];
  if (before.required === required) return [];
  return [finding(side, { narrows: required, widens: !required }, `became ${required ? 'required' : 'optional'}`)];
}

/** Something that a client may want to know, but that changes nothing it may send or get. */
export function compareNote(name: string, before: string | undefined, after: string | undefined): Finding[] {
  return before === after ? [] : [harmless(describeChange(name, before, after))];
}

export function describeChange(name: string, before: string | undefined, after: string | undefined): string {
  if (before === undefined) return `${name} ${after} added`;
  return after === undefined ? `${name} ${before} removed` : `${name} changed from ${before} to ${after}`;
}

export function compareDeprecation(before: boolean, after: boolean): Finding[] {
  return before === after ? [] : [harmless(after ? 'deprecated' : 'no longer deprecated')];
}
