import { relative } from 'node:path';
import type { Node } from '@babel/types';
import type { SourceFile } from '../../openapi/scan/source-file.js';
import type { RouteDescription } from '../../registry/description/description.js';
import type { Names } from './source/names.js';
import type { Sources } from './source/sources.js';

/** What reads an app's source. */
export interface Reading {
  readonly sources: Sources;
  readonly names: Names;
  /** The names of the app's hidden fields. */
  readonly hidden: ReadonlySet<string>;
}

/** One place where a signature and its declaration disagree. */
export interface Finding {
  /** `src/order.ts:12`. */
  readonly place: string;
  /** `Order.state` or `OrderController.list(sort)`, as a boot error would name it. */
  readonly where: string;
  readonly problem: string;
  /** A sentence with the text to write. */
  readonly fix: string;
  /** There is no type at all, which stops the boot. */
  readonly lacksType?: boolean;
  /** The route that would be left with no untyped response. */
  readonly typedRoute?: RouteDescription;
}

export const placeOf = (node: Node, file: SourceFile): string =>
  `${relative('.', file.place)}:${node.loc?.start.line ?? 1}`;

/** Each edit is a text in backquotes, and where it goes. */
export function fixOf(edits: readonly string[], imports: readonly string[]): string {
  const needs = imports.map((statement) => `\`${statement}\``).join(' and ');
  return `Write ${edits.join(' and ')}${needs && `, with ${needs}`}.`;
}
