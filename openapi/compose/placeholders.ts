import type { Report } from '../../registry/errors/report.js';
import { locate, type Piece, type Tree } from '../pieces/piece.js';
import { rewrite } from '../pieces/tree.js';

const PLACEHOLDER = /\{\{ *(\w+) *\}\}/g;
const KNOWN = 'PACKAGE_VERSION';

/** Outside examples and other data, where an API that deals in templates has every right to them. */
function placeholdersIn(tree: Tree): Set<string> {
  const names = new Set<string>();
  if (!JSON.stringify(tree).includes('{{')) return names;
  // `rewrite` takes these for names when they stand in a list of parameters.
  const withoutExamples = rewrite(tree, (value, [key]) => (key === 'example' || key === 'examples' ? null : value));
  rewrite(withoutExamples, (value) => {
    const texts = typeof value === 'object' && value !== null ? Object.keys(value) : [value];
    for (const text of texts.filter((each) => typeof each === 'string'))
      for (const [, name = ''] of text.replace(/`[^`]*`/g, '').matchAll(PLACEHOLDER)) names.add(name);
    return value;
  });
  names.delete(KNOWN);
  return names;
}

/** Warns of each `{{NAME}}` that nothing has filled in, at the first piece that has it. */
export function warnOfPlaceholders(document: Tree, pieces: readonly Piece[], report: Report): void {
  const names = placeholdersIn(document);
  const found = names.size > 0 ? pieces.map(({ origin, content }) => ({ origin, held: placeholdersIn(content) })) : [];
  for (const name of names) {
    const origin = found.find(({ held }) => held.has(name))?.origin;
    report.warnings.push(
      `${origin ? locate(origin, name) : 'The document'} has {{${name}}}, which nothing fills in. Only {{${KNOWN}}} and ` +
        `the parameters of a fragment are. Write $$${name.toUpperCase()} for a variable of the environment, or put it in backticks if it is meant as text.`,
    );
  }
}
