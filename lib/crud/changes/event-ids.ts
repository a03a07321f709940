import { createHash } from 'node:crypto';
import type { Mark, Position } from '../../data/repository/changes/position.js';

/** A snapshot lists every open transaction of the server, at about two characters each. */
const MAX_ID_LENGTH = 1024;
const SEAL_LENGTH = 12;
const NUMBER = /^[\da-f]{1,15}$/;

/** It resumes nothing, so a client that comes back with it is told to reload. */
const TOO_LONG = 'unknown';

/** Subscribers who see the same rows hear of an entry one after another, and get the same id. */
const lastIds = new WeakMap<Position, { context: string; id: string }>();
const markTexts = new WeakMap<Mark, string>();

/** Each open transaction is written as its distance from the one after it. */
function textOf(mark: Mark): string {
  let text = markTexts.get(mark);
  if (text === undefined) {
    const { top, next, open } = mark;
    const gaps = open.map((xid, at) => (open[at + 1] ?? next) - xid).reverse();
    markTexts.set(mark, (text = [top, next, ...gaps].map((number) => number.toString(16)).join('-')));
  }
  return text;
}

function numbersIn(text: string): bigint[] {
  const parts = text.split('-');
  return parts.every((part) => NUMBER.test(part)) ? parts.map((part) => BigInt(`0x${part}`)) : [];
}

function markIn(text: string): Mark | undefined {
  const [top, next, ...gaps] = numbersIn(text);
  if (top === undefined || next === undefined) return undefined;
  let xid = next;
  const open = gaps.map((gap) => (xid -= gap)).reverse();
  return xid > 0n ? { top, next, open } : undefined;
}

/** It needs no secret: whatever position a caller names, they hear only of rows that they could read. */
const sealOf = (text: string, context: string): string =>
  createHash('sha256').update(`${text} ${context}`).digest('base64url').slice(0, SEAL_LENGTH);

export const positionText = ({ mark, part }: Position): string =>
  part ? `${textOf(mark)}.${textOf(part.until)}.${part.id.toString(16)}` : textOf(mark);

/** @param context All that must be the same when the id comes back, or the client has to reload. */
export function eventId(position: Position, context: string): string {
  const last = lastIds.get(position);
  if (last?.context === context) return last.id;
  const text = positionText(position);
  const id = text.length + SEAL_LENGTH < MAX_ID_LENGTH ? `${text}.${sealOf(text, context)}` : TOO_LONG;
  lastIds.set(position, { context, id });
  return id;
}

/** Gives undefined for anything but an id that was made in this context. */
export function positionIn(id: string, context: string): Position | undefined {
  const text = id.slice(0, -SEAL_LENGTH - 1);
  if (id.length > MAX_ID_LENGTH || id !== `${text}.${sealOf(text, context)}`) return undefined;
  const [first = '', second, third = ''] = text.split('.');
  const mark = markIn(first);
  if (second === undefined) return mark && { mark };
  const [until, [last]] = [markIn(second), numbersIn(third)];
  return mark && until && last !== undefined ? { mark, part: { until, id: last } } : undefined;
}
