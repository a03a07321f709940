import { usesContext, type ResponseDescription, type RouteDescription } from '../description/description.js';
import { contains, isScalar, type Shape } from '../description/shape.js';
import type { ServerApiOptions } from '../records/options.js';
import type { OverrideRecord, ReturnsRecord } from '../records/records.js';
import { BYTES_TYPE, EVENTS_TYPE, JSON_TYPE, PROBLEM_TYPE, TEXT_TYPE } from '../syntax/media-types.js';
import { ProblemType } from '../types/problem-type.js';
import { t } from '../types/t.js';
import type { TypeRef } from '../types/type-ref.js';
import { declaredMediaType } from './body-binding.js';
import type { Conduct } from './conduct.js';
import type { Handler } from './handler.js';
import { nearest, type Member } from './members.js';
import { isModel } from './object-shapes.js';
import type { Shapes } from './site.js';
import { errorClassOf, statusOfThrown } from './thrown-types.js';
import { BUILT_IN_TYPES, force } from './type-refs.js';

type RouteSoFar = Pick<
  RouteDescription,
  'method' | 'path' | 'label' | 'bindings' | 'idempotency' | 'access' | 'guards' | 'rateLimits'
>;

/** A route whose responses still lack those that depend on the rest of the app. */
export interface DraftRoute extends RouteDescription {
  /** That of its method. A generated route has none. */
  readonly conduct: Conduct | undefined;
  /** They match no response so far. */
  readonly lateOverrides: readonly OverrideRecord[];
}

const BODILESS_STATUSES = [204, 205, 304];

/** An error that Corbel itself sends. */
function errorResponse(
  status: number,
  { formatError, errorType }: ServerApiOptions,
  shapes: Shapes,
): ResponseDescription {
  const type = formatError ? (errorType ?? t.json) : ProblemType;
  return { status, shape: shapes.resolve(type, { where: 'errorType' }), mime: formatError ? JSON_TYPE : PROBLEM_TYPE };
}

/** Settles the responses of one route: those declared, then those that follow from what the route is. */
export class Responses {
  constructor(
    private readonly route: RouteSoFar,
    private readonly app: ServerApiOptions,
    private readonly shapes: Shapes,
    private readonly list: ResponseDescription[] = [],
  ) {}

  /** Adds a response unless one with that status is there already. */
  infer(response: ResponseDescription): void {
    if (!this.list.some(({ status }) => status === response.status)) this.list.push(response);
  }

  /** Corbel sends its own problem document even where the handler declares another body for the status. */
  inferError(status: number, isImplied?: true): void {
    const error = this.error(status);
    const isCovered = this.list.some(
      (other) => other.status === status && (other.mime === error.mime || this.app.formatError),
    );
    if (!isCovered) this.list.push({ ...error, isImplied });
  }

  declareOn(member: Member, handler?: Handler): void {
    for (const record of nearest(member, ({ returns }) => returns)) this.declare(record, handler);
    const onClasses = member.classLayers.toReversed().flatMap(({ record }) => record.returns);
    for (const record of onClasses) {
      if (record.statuses.some((status) => status < 400)) {
        this.shapes.report.add(
          'MISPLACED_DECORATOR',
          member.controller.name,
          'On a class, @Returns declares errors only.',
          'Move the success to its method.',
        );
      }
      this.declare({
        ...record,
        statuses: record.statuses.filter((status) => !this.list.some((other) => other.status === status)),
      });
    }
  }

  inferSuccess(handler: Handler): void {
    if (this.list.some(({ status }) => status < 400)) return;
    const type = reflectedResult(handler);
    if (type) return this.infer(this.typed(200, type));
    if (handler.isAsyncGenerator) return this.infer({ status: 200, untyped: true, mime: EVENTS_TYPE });
    const mayAnswer = handler.mayReturnValue || usesContext(this.route, 'response');
    if (mayAnswer) this.infer({ status: 200, untyped: true });
    if (!mayAnswer || this.route.method !== 'GET') this.infer({ status: 204 });
  }

  finish(
    member: Member,
    handler?: Handler,
  ): Omit<DraftRoute, keyof RouteDescription> & Pick<DraftRoute, 'responses' | 'success'> {
    const { bindings, access, guards, path } = this.route;
    const takesBody = bindings.some(({ kind }) => kind === 'body');
    const takesInput = takesBody || bindings.some(({ kind }) => kind === 'text' || kind === 'queryModel');
    const statuses = [
      takesInput && [400, this.app.invalidInputStatus ?? 400],
      access.kind !== 'open' && 401,
      (access.kind === 'secured' || guards.length > 0 || usesContext(this.route, 'session')) && 403,
      path.parameters.length > 0 && 404,
      takesBody && [413, 415],
      this.route.idempotency && [400, this.app.invalidInputStatus ?? 400, 409, 410, 422],
      this.route.rateLimits.length > 0 && [429, 503],
    ];
    const inferErrors = (): void => statuses.flat().forEach((status) => status && this.inferError(status));
    inferErrors();
    const lateOverrides = nearest(member, ({ overrides }) => overrides).filter((each) => !this.override(each));
    // An override may have given an error another body or status, which does not stop Corbel from sending its own.
    inferErrors();
    const success =
      this.list.find(({ status }) => status >= 200 && status < 300) ?? this.list.find(({ status }) => status < 400);
    const conduct = handler && {
      ...handler.conduct,
      // The compiler would have recorded a promise as one.
      givesUnknown: handler.conduct.givesUnknown && !reflectedResult(handler),
    };
    return { responses: this.list, success: success ?? { status: 200, untyped: true }, conduct, lateOverrides };
  }

  /** Adds the other statuses that Corbel can send, which overrides may then change too. */
  complete(statuses: readonly number[], overrides: readonly OverrideRecord[]): ResponseDescription[] {
    const imply = (status: number): void =>
      status >= 400
        ? this.inferError(status, true)
        : this.infer({ status, isImplied: true, ...(status === 206 && { untyped: true, mime: '*/*' }) });
    statuses.forEach(imply);
    for (const override of overrides) {
      if (this.override(override)) continue;
      const known = [...new Set(this.list.map(({ status }) => status))].sort().join(', ');
      this.shapes.report.add(
        'INVALID_OPTION',
        this.route.label,
        '@ReturnsOverride matches no response.',
        errorClassOf(typeof override.target === 'number' ? undefined : override.target)
          ? 'The error cannot be made without arguments, so name its status, as in @ReturnsOverride(409, TheError).'
          : `The route has ${known}. To add one, use @Returns.`,
      );
    }
    statuses.forEach(imply);
    return this.list;
  }

  private error(status: number): ResponseDescription {
    return errorResponse(status, this.app, this.shapes);
  }

  private typed(status: number, type: TypeRef, written?: string): ResponseDescription {
    const { label: where } = this.route;
    const shape = this.shapes.resolve(type, { where });
    if (contains(shape, (inner) => inner.kind === 'standard' && !inner.output)) {
      this.shapes.report.add(
        'INVALID_TYPE',
        where,
        'The response schema has a transform, so its output cannot be documented.',
        'Use a schema without transforms.',
      );
    }
    return {
      status,
      shape,
      mime: declaredMediaType(written, shape, where, this.shapes.report) ?? defaultMediaType(shape),
    };
  }

  private checkStatus(status: number, body: unknown): boolean {
    const isValid = Number.isInteger(status) && status >= 200 && status <= 599;
    if (isValid && !(body && BODILESS_STATUSES.includes(status))) return true;
    const message = `A response cannot have the status ${status}${isValid ? ' with a body' : ''}.`;
    this.shapes.report.add(
      'INVALID_OPTION',
      this.route.label,
      message,
      'Use 200 to 599; 204, 205 and 304 have no body.',
    );
    return false;
  }

  private declare({ statuses, type, options }: ReturnsRecord, handler?: Handler): void {
    const { report } = this.shapes;
    const { label } = this.route;
    report.checkOptions(label, '@Returns', options, ['description', 'mime']);
    for (const status of statuses) {
      if (!this.checkStatus(status, type)) continue;
      const mime = options.mime ?? (handler?.isAsyncGenerator && status < 300 ? EVENTS_TYPE : undefined);
      const response = BODILESS_STATUSES.includes(status) ? { status } : this.described(status, type, mime, handler);
      if (this.list.some((other) => other.status === status && other.mime === response.mime)) {
        report.add(
          'MISPLACED_DECORATOR',
          label,
          `@Returns declares ${status} twice for one media type.`,
          'Keep one, or join the types with t.oneOf.',
        );
      }
      this.list.push({ ...response, description: options.description });
    }
  }

  private described(
    status: number,
    written: TypeRef | undefined,
    mime: string | undefined,
    handler?: Handler,
  ): ResponseDescription {
    const type = written ?? (handler && status < 300 ? reflectedResult(handler) : undefined);
    if (type) return this.typed(status, type, mime);
    if (status >= 400) return this.error(status);
    const mayAnswer = handler === undefined || handler.mayReturnValue || usesContext(this.route, 'response');
    return {
      status,
      untyped: status < 300 && mayAnswer,
      mime: declaredMediaType(mime, undefined, this.route.label, this.shapes.report),
    };
  }

  /** Says whether it found a response. */
  private override({ target, type: written, options }: OverrideRecord): boolean {
    const { label: where } = this.route;
    this.shapes.report.checkOptions(where, '@ReturnsOverride', options, ['status', 'description', 'mime']);
    const [named, given] = typeof target === 'number' ? [target, written] : [undefined, target];
    // A thrown error is sent in the app's format for errors, and so is a type only if it is also a model.
    const asType = (ref: TypeRef | undefined): TypeRef | undefined =>
      errorClassOf(ref) && !isModel(force(ref)) ? undefined : ref;
    const [type, sought] = [asType(written), asType(given)];
    const index = this.indexOf(named, sought) ?? this.indexOfThrown(given, named ?? options.status);
    const found = this.list[index ?? -1];
    if (index === undefined || !found) return false;
    const { status = named ?? found.status, description = found.description } = options;
    const body = type ?? (found.shape ? undefined : sought);
    if (!this.checkStatus(status, body ?? found.shape)) return true;
    const mime = declaredMediaType(options.mime, undefined, where, this.shapes.report) ?? found.mime;
    this.list[index] = { ...(body ? this.typed(status, body, options.mime) : { ...found, status, mime }), description };
    return true;
  }

  /** Naming the class of an error says that the route throws it, so its response is added if it is missing. */
  private indexOfThrown(type: TypeRef | undefined, given: number | undefined): number | undefined {
    const thrown = errorClassOf(type);
    const status = thrown && (given ?? statusOfThrown(thrown));
    if (status === undefined || status < 400) return undefined;
    this.inferError(status, true);
    return this.indexOf(status, undefined);
  }

  /** By status, and failing that by type. The compiler records no type for a promise, so an untyped success may be any. */
  private indexOf(status: number | undefined, type: TypeRef | undefined): number | undefined {
    const wanted = type && this.shapes.resolve(type, { where: this.route.label });
    const tests: ((response: ResponseDescription) => unknown)[] = [
      (response) => response.status === status,
      ({ shape }) => wanted && shape === wanted,
      ({ untyped }) => wanted && untyped && !errorClassOf(type) && (status ?? 200) < 300,
    ];
    return tests.map((test) => this.list.findIndex(test)).find((index) => index >= 0);
  }
}

function reflectedResult({ returnType }: Handler): TypeRef | undefined {
  return BUILT_IN_TYPES.has(returnType) || isModel(returnType) ? (returnType as TypeRef) : undefined;
}

function defaultMediaType(shape: Shape): string {
  return isScalar(shape, 'file') ? BYTES_TYPE : isScalar(shape, 'string') ? TEXT_TYPE : JSON_TYPE;
}
