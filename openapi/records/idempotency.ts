import type { HeaderObject, OperationObject, ParameterObject, ResponseObject } from 'openapi3-ts/oas31';
import { KEY_HEADER, MAX_KEY_LENGTH, REPLAYED_HEADER } from '../../registry/description/idempotency.js';
import { isMutating } from '../../registry/syntax/methods.js';
import type { Placement } from './placement.js';

const REPLAYED: HeaderObject = {
  description: 'It is there if this is the stored answer to an earlier request with the same key.',
  schema: { type: 'string', enum: ['true'] },
};
const RETRY_AFTER: HeaderObject = {
  description: 'The seconds to wait, while a request with the same key is in flight.',
  schema: { type: 'string' },
};
const LOCATION: HeaderObject = { description: 'That of the first answer, if it had one.', schema: { type: 'string' } };

function headersFor(status: number): Record<string, HeaderObject> | undefined {
  if (status === 409) return { 'Retry-After': RETRY_AFTER };
  if (status === 410) return { Location: LOCATION };
  return status < 400 ? { [REPLAYED_HEADER]: REPLAYED } : undefined;
}

/** Adds the headers of `@Idempotent`. Its statuses are among the route's responses already. */
export function withIdempotency(operation: OperationObject, { route, method }: Placement): OperationObject {
  if (!route.idempotency || !isMutating(method.toUpperCase())) return operation;
  const given = (operation.parameters ?? []) as ParameterObject[];
  const bound = given.find((each) => each.in === 'header' && each.name.toLowerCase() === KEY_HEADER.toLowerCase());
  const key: ParameterObject = {
    name: KEY_HEADER,
    in: 'header',
    description: bound?.description ?? 'Makes the request safe to retry. Send a new UUID, and repeat it on each retry.',
    required: route.idempotency.isRequired || bound?.required === true,
    schema: bound?.schema ?? { type: 'string', minLength: 1, maxLength: MAX_KEY_LENGTH },
  };
  const responses = Object.entries(operation.responses as Record<string, ResponseObject>).map(([status, response]) => {
    const added = headersFor(Number(status));
    return [status, added ? { ...response, headers: { ...response.headers, ...added } } : response] as const;
  });
  const parameters = [...given.filter((each) => each !== bound), key];
  return { ...operation, parameters, responses: Object.fromEntries(responses) };
}
