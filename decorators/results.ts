import type { ReturnsOptions } from '../registry/records/options.js';
import { typeAndOptions, type TypeRef } from '../registry/types/type-ref.js';
import { onClassOrMethod, onMethod, type ClassOrMethodDecorator } from './recording.js';

type OverrideOptions = ReturnsOptions & { status?: number };

const described = <O>(given: TypeRef | O | string | undefined): TypeRef | O | { description: string } | undefined =>
  typeof given === 'string' ? { description: given } : given;

/**
 * Declares a response. Only the fields of its type are sent, and the first success declared is the route's status.
 * On a class, it adds error responses to every route.
 *
 * @example
 * @Post('/') @Returns(201, Order) @Returns(409, { description: 'The reference is taken' }) create() {}
 */
export function Returns(
  status: number | readonly number[],
  type?: TypeRef | ReturnsOptions | string,
  options?: ReturnsOptions,
): ClassOrMethodDecorator {
  const declared = { statuses: [status].flat(), ...typeAndOptions<ReturnsOptions>(described(type), options) };
  return onClassOrMethod('Returns', (record) => record.returns.unshift(declared));
}

/**
 * Changes one inferred response, found by its status, its type or the class of a thrown error, and keeps the others.
 *
 * @example
 * @Get('/<id>') @ReturnsOverride(404, { description: 'No such order' }) one(id: number): Order {}
 * @Post('/') @ReturnsOverride(Order, { status: 201 }) create(): Order {}
 */
export function ReturnsOverride(
  target: number | TypeRef,
  type?: TypeRef | OverrideOptions | string,
  options?: OverrideOptions,
): MethodDecorator {
  const change = { target, ...typeAndOptions<OverrideOptions>(described(type), options) };
  return onMethod('ReturnsOverride', (record) => record.overrides.unshift(change));
}
