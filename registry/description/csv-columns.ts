import { CSV_TYPE } from '../syntax/media-types.js';
import type { ResponseDescription } from './description.js';
import { bare, isScalar, type Shape } from './shape.js';

export interface CsvLayout {
  /** The type of one line. */
  readonly row: Shape;
  /** `isNumeric` marks a decimal or a bigint, which JSON carries as text. */
  readonly columns: readonly { readonly name: string; readonly isNumeric: boolean }[];
}

function columnsOf(shape: Shape): CsvLayout['columns'] {
  const inner = bare(shape);
  if (inner.kind === 'standard')
    return Object.keys(inner.output?.properties ?? {}).map((name) => ({ name, isNumeric: false }));
  const objects = inner.kind === 'union' ? inner.variants.map((variant) => variant.shape) : [inner];
  const fields = objects.flatMap((each) => (each.kind === 'object' ? each.fields : [])).filter(({ hidden }) => !hidden);
  return [...new Set(fields.map(({ wireName }) => wireName))].map((name) => ({
    name,
    isNumeric: fields.every((field) => field.wireName !== name || isScalar(field.shape, 'decimal', 'bigint')),
  }));
}

/** The columns of a response that Corbel writes as CSV. Under a type that has no fields, the handler writes its own. */
export function csvLayoutOf({ shape, mime }: Pick<ResponseDescription, 'shape' | 'mime'>): CsvLayout | undefined {
  if (!shape || mime !== CSV_TYPE) return undefined;
  const inner = bare(shape);
  const row = inner.kind === 'array' ? inner.items : shape;
  const columns = columnsOf(row);
  return columns.length > 0 ? { row, columns } : undefined;
}
