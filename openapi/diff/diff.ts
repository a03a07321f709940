// Written here because the npm libraries misjudge what Corbel emits. openapi-diff 0.24 refuses OpenAPI 3.1 and circular
// references. api-smart-diff 1.0 compares spellings: it calls 3.0's `nullable` against 3.1's null type a breaking change.
import { OperationComparison } from './compare-operations.js';
import type { Side } from './finding.js';
import { pathsOf, webhooksOf, type Operations } from './operations.js';
import { sortedKeys, Source } from './source.js';

/**
 * One difference between two OpenAPI documents.
 * @example
 * const change: Change = { breaking: true, where: 'GET /orders/{id}', message: 'response 200, field total: removed' };
 */
export interface Change {
  /** Whether a client written against the old document may fail. */
  breaking: boolean;
  /** The operation, such as `GET /orders/{id}` or `webhook POST orderPaid`. */
  where: string;
  message: string;
}

/** A change, with what tells that another operation's change is the same one. */
export interface TracedChange extends Change {
  cause?: string;
}

export function tracedChanges(before: object, after: object): TracedChange[] {
  const [oldSource, newSource] = [new Source(before, 'old'), new Source(after, 'new')];
  const comparison = new OperationComparison(oldSource, newSource);
  const compare = (olds: Operations, news: Operations, side: Side): TracedChange[] =>
    sortedKeys(olds, news).flatMap((key): TracedChange[] => {
      const [was, is] = [olds.get(key), news.get(key)];
      if (!is) return was ? [{ breaking: true, where: was.where, message: 'operation: removed' }] : [];
      if (!was) return [{ breaking: false, where: is.where, message: 'operation: added' }];
      return comparison
        .compare(was, is, side)
        .map(({ breaking, message, cause = message }) => ({ breaking, where: is.where, message, cause }));
    });
  return [
    ...compare(pathsOf(oldSource), pathsOf(newSource), 'request'),
    ...compare(webhooksOf(oldSource), webhooksOf(newSource), 'response'),
  ];
}

export const withoutCause = ({ breaking, where, message }: TracedChange): Change => ({ breaking, where, message });

/**
 * Lists what changed between two OpenAPI 3.0 or 3.1 documents, ordered by path and method. It throws a `UsageError`
 * for anything else, and for a `$ref` that is dangling or leads to another file.
 * @example
 * const breaking = diff(released, app.document()).filter((change) => change.breaking);
 */
export function diff(before: object, after: object): Change[] {
  return tracedChanges(before, after).map(withoutCause);
}
