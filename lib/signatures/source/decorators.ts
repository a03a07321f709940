import type { CallExpression, Node } from '@babel/types';
import { decoratorCalls } from '../../../openapi/scan/decorator-options.js';
import type { SourceFile } from '../../../openapi/scan/source-file.js';
import type { Names } from './names.js';

/** The calls of Corbel's decorators on a node, whatever they were imported as. */
export function corbelDecorators(node: Node, wanted: RegExp, file: SourceFile, names: Names): CallExpression[] {
  return decoratorCalls(node, /./).filter(({ callee }) => wanted.test(names.ofCorbel(callee, file) ?? ''));
}

/** Source text on one line, unless a comment or a template needs its line breaks. */
export function compactText(node: Node, file: SourceFile): string {
  const text = file.textOf(node);
  return /`|\\\n|(?<!:)\/\//.test(text) ? text : text.replace(/,?\s*\n\s*(?=[)\]}])|\s*\n\s*/g, joiner);
}

const joiner = (gap: string, at: number, text: string): string =>
  /[([]/.test(text[at - 1] ?? '') || /[)\]]/.test(text[at + gap.length] ?? '') ? '' : ' ';

/** The argument for options, with more of them. It may have been an object, a variable, or a string that stands for `shorthand`. */
export function optionsText(
  given: Node | undefined,
  added: readonly string[],
  shorthand: string,
  file: SourceFile,
): string | undefined {
  const text = given && compactText(given, file);
  const isShorthand = given?.type === 'StringLiteral' || given?.type === 'TemplateLiteral';
  if (added.length === 0 && !isShorthand) return text;
  const kept =
    given?.type === 'ObjectExpression'
      ? given.properties.map((property) => compactText(property, file))
      : given
        ? [isShorthand ? `${shorthand}: ${text}` : `...${text}`]
        : [];
  return `{ ${[...kept, ...added].join(', ')} }`;
}
