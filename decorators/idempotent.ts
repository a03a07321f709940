import { onClassOrMethod, type ClassOrMethodDecorator } from './recording.js';

/**
 * Makes a write safe to retry. A request that repeats an `Idempotency-Key` gets the first answer again, and has no
 * second effect. With `required`, a request without a key is refused. A method's options replace its class's.
 *
 * @example
 * @Idempotent({ required: true }) @Post('/payments') pay(@Body() payment: Payment) {}
 */
export function Idempotent(options: { required?: boolean } = {}): ClassOrMethodDecorator {
  return onClassOrMethod('Idempotent', (record) => (record.idempotent = { ...options }));
}
