import { unwrapped } from '../records/interception.js';
import type { ParameterRecord } from '../records/records.js';
import type { Member } from './members.js';
import { signatureOf, type Signature, type SignatureParameter } from './signature.js';

export interface HandlerParameter extends SignatureParameter {
  /** `OrderController.one(id)`, for messages. */
  where: string;
  record?: ParameterRecord;
  reflected: unknown;
  validate: boolean;
  /** The name may be a minifier's, and so cannot be a name on the wire. */
  isMangled: boolean;
}

/** A method's parameters and result, from its source, its decorators and the compiler's metadata. */
export interface Handler extends Pick<Signature, 'mayReturnValue' | 'isAsyncGenerator' | 'conduct'> {
  parameters: HandlerParameter[];
  returnType: unknown;
  hasMetadata: boolean;
  excluded: readonly string[];
}

/** An override with no route or parameter decorators of its own is called as the method that it overrides. */
export function declaringLayer({ methodLayers }: Member): Member['methodLayers'][number] | undefined {
  return methodLayers.findLast(({ record }) => record.routes.length + record.parameters.size > 0);
}

export function handlerOf(member: Member): Handler {
  const declaring = declaringLayer(member);
  const prototype = (declaring?.owner ?? member.controller).prototype as Record<string, unknown>;
  const installed = (member.controller.prototype as Record<string, unknown>)[member.name];
  const current = unwrapped(installed);
  const signature = signatureOf(declaring?.record.original ?? current);
  const {
    mayReturnValue,
    isAsyncGenerator,
    conduct: own,
  } = current === declaring?.record.original ? signature : signatureOf(current);
  // `@Transactional` and `@Database` wait for the database, whatever the method does.
  const conduct = { ...own, waits: own.waits || installed !== current };

  const reflected = Reflect.getOwnMetadata('design:paramtypes', prototype, member.name) as unknown[] | undefined;
  const records = declaring?.record.parameters ?? new Map<number, ParameterRecord>();
  const excluded = member.methodLayers.findLast(({ record }) => record.validate)?.record.validate?.exclude ?? [];
  // tsx also writes compact code, but keeps names and emits no metadata.
  const isMinified = signature.isCompact && (reflected !== undefined || member.controller.name.length <= 2);
  const length = Math.max(
    signature.parameters.length,
    reflected?.length ?? 0,
    ...[...records.keys()].map((index) => index + 1),
  );

  const parameters = Array.from({ length }, (_, index): HandlerParameter => {
    const written = signature.parameters[index] ?? { hasDefault: false };
    const record = records.get(index);
    const wireName = record?.kind === 'text' ? record.options.name : undefined;
    return {
      ...written,
      where: `${member.label}(${written.name ?? `parameter ${index + 1}`})`,
      record,
      reflected: reflected?.[index],
      validate: !excluded.some((name) => name === written.name || name === wireName),
      isMangled: isMinified && written.name?.length === 1,
    };
  });
  const returnType: unknown = Reflect.getMetadata(
    'design:returntype',
    member.controller.prototype as object,
    member.name,
  );
  return {
    parameters,
    returnType,
    hasMetadata: reflected !== undefined,
    excluded,
    mayReturnValue,
    isAsyncGenerator,
    conduct,
  };
}
