import type { ArrayItems } from './value-text.js';

/**
 * Reads an array as Postgres or `arrayText` writes it. Other text gives undefined, as does an array with bounds of its
 * own, such as `[0:1]={a,b}`. pg's parser would drop those bounds, and knows no delimiter but the comma.
 */
export function parseArray(text: string, delimiter: string = ','): ArrayItems | undefined {
  if (!text.startsWith('{')) return undefined;
  const open: ArrayItems[number][][] = [[]];
  for (let at = 0; at < text.length; at++) {
    const [start, character, items] = [at, text[at], open.at(-1)];
    if (character === '{') {
      open.push([]);
      items?.push(open.at(-1) as ArrayItems);
    } else if (character === '}') open.pop();
    else if (character === '"') {
      for (at++; at < text.length && text[at] !== '"'; at++) if (text[at] === '\\') at++;
      items?.push(text.slice(start + 1, at).replace(/\\(.)/gs, '$1'));
    } else if (character !== delimiter) {
      while (at + 1 < text.length && text[at + 1] !== delimiter && text[at + 1] !== '}') at++;
      const word = text.slice(start, at + 1);
      items?.push(word === 'NULL' ? null : word);
    }
  }
  return open.length === 1 ? (open[0]?.[0] as ArrayItems) : undefined;
}

export const leavesOf = (items: ArrayItems): string[] =>
  items.flatMap((item) => (item === null ? [] : typeof item === 'string' ? item : leavesOf(item)));
