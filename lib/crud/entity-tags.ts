import { createHash } from 'node:crypto';
import { HttpError } from '../core/http-error.js';

/** The header `If-Match` or `If-None-Match`, if it was sent. */
export type Condition = string | undefined;

/** What Apache, Caddy, Jetty and others add inside the quotes when they compress. */
const CODING_SUFFIX = /^(?:(?:--?|[;+])(?:gzip|br|deflate|zstd|df))*"$/i;

/** A strong tag. An audited row's `updatedAt` rises with every write, so no two versions share one. */
export function entityTag(representation: string): string {
  return `"${createHash('sha1').update(representation).digest('base64url')}"`;
}

/**
 * Whether a list of tags names this one. A proxy that compresses makes a tag weak or adds to it, but it still stands for
 * exactly one version of the row, so it counts for `If-Match` too.
 */
export function listsTag(header: string, tag: string | undefined): boolean {
  const start = tag?.slice(0, -1);
  return header
    .split(',')
    .map((entry) => entry.trim().replace(/^(?:W\/)+(?=")/, ''))
    .some(
      (entry) =>
        entry === '*' ||
        (start !== undefined && entry.startsWith(start) && CODING_SUFFIX.test(entry.slice(start.length))),
    );
}

const failed = (detail: string): HttpError => new HttpError(412, detail, { code: 'PRECONDITION_FAILED' });

/** The 412 for a row with this tag, unless the conditions hold. */
export function unmetCondition(
  tag: string | undefined,
  ifMatch: Condition,
  ifNoneMatch?: string,
): HttpError | undefined {
  if (ifMatch !== undefined && !listsTag(ifMatch, tag)) return failed('The row has changed since it was read.');
  const isListed = ifNoneMatch !== undefined && listsTag(ifNoneMatch, tag);
  return isListed ? failed('The row matches If-None-Match.') : undefined;
}
