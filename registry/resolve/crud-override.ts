import type { Binding, CrudDescription, RouteDescription } from '../description/description.js';
import type { Report } from '../errors/report.js';
import type { AccessRecord } from '../records/records.js';
import type { PathTemplate } from '../syntax/route-path.js';
import type { Parts } from './crud-parts.js';
import type { Handler } from './handler.js';
import type { Responses } from './responses.js';

/** The operation that a method calls through `@Generated()`. */
export interface Called extends Parts {
  readonly crud: CrudDescription;
}

/** What a controller's `@Crud` means for the routes that its methods declare. */
export interface CrudOfController {
  /** The rule of a route whose method has none of its own, if that is not the class's. */
  accessFor(method: string, path: PathTemplate): AccessRecord[];
  /** Reports it if there is no such operation. */
  operationAt(method: string, path: PathTemplate, label: string): Called | undefined;
}

export function callsOperation({ parameters }: Handler, label: string, report: Report): boolean {
  const { length } = parameters.filter(({ record }) => record?.kind === 'context' && record.source === 'operation');
  if (length > 1) report.add('PARAMETER_MISMATCH', label, 'Two parameters have @Generated().', 'Keep one of them.');
  return length > 0;
}

/**
 * What the method and the operation read together, to be checked as any handler's parameters are. Both may read the
 * key, and what else they share is reported here, where the fix is known.
 */
export function readTogether(own: readonly Binding[], { bindings }: Called, label: string, report: Report): Binding[] {
  const inputOf = (binding: Binding): string | undefined => {
    if (binding.kind === 'text') return `${binding.source} parameter "${binding.name.toLowerCase()}"`;
    return binding.kind === 'body' ? 'body' : binding.kind === 'queryModel' ? 'query string' : undefined;
  };
  const queried = bindings.flatMap((binding) =>
    binding.kind === 'queryModel' && binding.shape.kind === 'object' ? binding.shape.fields : [],
  );
  const taken = [
    ...bindings.map(inputOf),
    ...queried.map(({ wireName }) => `query parameter "${wireName.toLowerCase()}"`),
  ];
  const added = own.filter((binding) => {
    const input = inputOf(binding);
    if (input === undefined || !taken.includes(input)) return true;
    if (binding.kind !== 'text' || binding.source !== 'path')
      report.add(
        'PARAMETER_MISMATCH',
        label,
        `The generated operation reads the ${input} itself.`,
        "Remove the parameter, and use the operation's input, or @Req() for a header.",
      );
    return false;
  });
  return [...bindings, ...added];
}

export function inferOperationResponses(responses: Responses, parts: Parts): void {
  for (const response of parts.responses) responses.infer(response);
  for (const status of [403, ...parts.errors]) responses.inferError(status);
}

/** Another type would drop lists or headers from the answer, and its `ETag` would be that of something else. */
export function checkSuccessKept({ responses, label }: RouteDescription, called: Called, report: Report): void {
  const [own] = called.responses;
  const declared = responses.filter(({ status }) => status === own?.status);
  const isKept = ({ shape, mime, headers }: (typeof declared)[number]): boolean =>
    shape === own?.shape && mime === own?.mime && headers === own?.headers;
  if (declared.length > 0 && declared.every(isKept)) return;
  report.add(
    'MISPLACED_DECORATOR',
    label,
    `The generated operation declares its own ${own?.status} response.`,
    'Remove the @Returns or @ReturnsOverride of that status.',
  );
}
