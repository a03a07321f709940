import type { SessionData } from 'express-session';
import { ownMember } from '../../../registry/json/own-member.js';
import type { Concealer } from '../../values/concealer.js';
import { applyMark, markOf } from '../../values/model-mark.js';

/** Stored beside a session's content, which as JSON no longer knows what models it came from. */
const KEY = 'corbel.hidden';

/** The way to an object, and the names of its hidden members. */
type HiddenPath = [path: string[], hidden: string[]];
type Members = Record<string, unknown>;

const hasMembers = (value: unknown): value is Members => typeof value === 'object' && value !== null;
const asJson = (value: unknown): unknown => JSON.parse(JSON.stringify(value));

function pathsMissingIn(visible: unknown, whole: unknown, path: string[]): HiddenPath[] {
  if (!hasMembers(visible) || !hasMembers(whole)) return [];
  const hidden = Object.keys(whole).filter((key) => !Object.hasOwn(visible, key));
  const below = Object.keys(visible).flatMap((key) => pathsMissingIn(visible[key], whole[key], [...path, key]));
  return hidden.length > 0 ? [[path, hidden], ...below] : below;
}

/** The session to store: all of it, and a note of where its hidden fields are, if it has any. */
export function withHiddenPaths(session: SessionData, conceal: Concealer): SessionData {
  const { cookie, ...content } = session;
  const visible = conceal(content);
  if (visible === content) return session;
  return { ...session, [KEY]: pathsMissingIn(asJson(visible), asJson(content), []) } as SessionData;
}

/** Turns the note of a stored session back into marks. A replica that knows of no notes may have left a stale one. */
export function withHiddenMarked(stored: SessionData): SessionData {
  if (!(KEY in stored)) return stored;
  const { [KEY]: paths, ...session } = stored;
  for (const [path, hidden] of paths as HiddenPath[]) {
    const holder = path.reduce(ownMember, session);
    if (hasMembers(holder)) applyMark(holder, markOf(hidden.map((property) => ({ property, hidden: true }))));
  }
  return session;
}
