import type { Column } from '../../../registry/description/description.js';
import type { FieldError } from '../../../registry/records/options.js';
import { HttpError } from '../../core/http-error.js';
import { columnOfParameter, refusedParameter } from './refused-parameter.js';
import { unquoteName } from './sql-text.js';
import { TENANT_POLICY } from './tenancy-sql.js';

/** Raised by `corbel_tenant()` when there is no tenant. */
export const NO_TENANT_STATE = 'CB001';

/** The policies and triggers of `@Allow` have names that start so, and their refusals name them. */
export const RULE_PREFIX = 'corbel_allow_';

/** Values that a column cannot hold: too long, out of range, badly formed, with a NUL, or too large for an index. */
const BAD_VALUE_STATES = new Set([
  '22001',
  '22003',
  '22007',
  '22008',
  '22009',
  '22021',
  '22025',
  '22P02',
  '22P05',
  '23502',
  '23514',
  '54000',
]);

interface PostgresError extends Error {
  code: string;
  constraint?: string;
  schema?: string;
  table?: string;
  column?: string;
  detail?: string;
  where?: string;
}

/** The SQLSTATE of an error that Postgres itself sent. */
export function sqlStateOf(error: unknown): string | undefined {
  return error instanceof Error && 'severity' in error && 'code' in error ? String(error.code) : undefined;
}

/** Connection trouble, exhausted resources, a shutdown or a time limit. */
export function isOutage(error: unknown): boolean {
  return /^(08(?!P01)|53|57|25P03|55P03)/.test(sqlStateOf(error) ?? '');
}

/** A write was refused as read-only, or a standby refused what only a primary does, such as SERIALIZABLE. */
export function isReadOnlyRefusal(error: unknown): boolean {
  const state = sqlStateOf(error);
  if (state !== '0A000' && state !== '55000') return state === '25006';
  return /hot standby|during recovery|recovery is in progress/i.test((error as Error).message);
}

/** Postgres could not read or compute a value. The error may already have been translated. */
export function isDataException(error: unknown): boolean {
  return sqlStateOf(error instanceof HttpError ? error.cause : error)?.startsWith('22') ?? false;
}

/** Where a map of constraints keeps one column, for errors that name columns and not a constraint of Corbel's. */
export const columnKey = (...path: (string | undefined)[]): string => JSON.stringify(path);

/** Where it keeps a constraint that Corbel did not name, since another table may have one of that name. */
export const constraintKey = (schema?: string, table?: string, name?: string): string =>
  columnKey(schema, table, 'constraint', name);

export function tenantRequired(): HttpError {
  return new HttpError(403, 'This needs a tenant, and the caller has none.', { code: 'TENANT_REQUIRED' });
}

export function tenantTooLong({ field }: Column): HttpError {
  const message = `The caller's tenant is longer than the maxLength of ${field.wireName}.`;
  return new HttpError(403, message, { code: 'TENANT_REQUIRED' });
}

export function refusedByRules(cause?: unknown): HttpError {
  return new HttpError(403, 'The rules of this row do not let the caller do that.', { code: 'FORBIDDEN', cause });
}

function fieldsOf(error: PostgresError, constraints: ReadonlyMap<string, readonly Column[]>): string[] {
  const declared =
    constraints.get(constraintKey(error.schema, error.table, error.constraint)) ??
    constraints.get(error.constraint ?? '');
  if (declared) return declared.map(({ field }) => field.wireName);
  // A constraint that Corbel did not make names its columns in the detail.
  const listed = /^Key \(((?:"[^"]*"|[^"()])+)\)=/.exec(error.detail ?? '')?.[1];
  const names = listed?.match(/(?! )(?:"[^"]*"|[^",])+/g)?.map(unquoteName) ?? (error.column ? [error.column] : []);
  return names.map((name) => constraints.get(columnKey(error.schema, error.table, name))?.[0]?.field.wireName ?? name);
}

/**
 * What a Postgres error means to a client. The messages name fields, and never repeat a value or Postgres's own words.
 *
 * @param sql The statement that failed. TypeORM's errors bring their own.
 */
export function translatePostgresError(
  thrown: unknown,
  constraints: ReadonlyMap<string, readonly Column[]>,
  sql?: string,
): unknown {
  const cause = thrown instanceof Error && 'driverError' in thrown ? thrown.driverError : thrown;
  const state = sqlStateOf(cause);
  if (state === undefined) return thrown;
  const error = cause as PostgresError;
  const parameter = refusedParameter(error);
  const place = parameter && columnOfParameter(sql ?? (thrown as { query?: string }).query ?? '', parameter);
  const refused = place ? constraints.get(columnKey(...place)) : undefined;
  const fields = refused?.map(({ field }) => field.wireName) ?? fieldsOf(error, constraints);
  const about = (status: number, code: string, message: string): HttpError => {
    const errors = fields.map((path): FieldError => ({ in: 'body', path, message }));
    return new HttpError(status, `${fields.join(' with ') || 'A value'} ${message}.`, {
      code,
      errors: errors.length > 0 ? errors : undefined,
      cause,
    });
  };

  if (state === '23505' || state === '23P01') return about(409, 'DUPLICATE_VALUE', 'is already taken');
  if (state === '23001' || (state === '23503' && error.message.startsWith('update or delete'))) {
    return new HttpError(409, 'Other rows still refer to this one.', { code: 'INVALID_REFERENCE', cause });
  }
  if (state === '23503' && fields.length === 0 && constraints.has(error.constraint ?? '')) {
    return new HttpError(403, "The caller's tenant does not exist.", { code: 'TENANT_REQUIRED', cause });
  }
  if (state === '23503') return about(400, 'INVALID_REFERENCE', 'refers to no row');
  if (BAD_VALUE_STATES.has(state) || parameter) return about(400, 'INVALID_INPUT', 'cannot be stored or compared');
  if (state === '21000' && (error as { routine?: string }).routine === 'ExecOnConflictUpdate')
    return new HttpError(400, 'Two of the rows have the same unique value.', { code: 'INVALID_INPUT', cause });
  if (state === '40001' || state === '40P01')
    return new HttpError(409, 'Another transaction got in the way. Try again.', { code: 'WRITE_CONFLICT', cause });
  if (state === NO_TENANT_STATE) return tenantRequired();
  const breaksPolicy = state === '42501' && (error as { routine?: string }).routine === 'ExecWithCheckOptions';
  if (state === '42501' && (breaksPolicy ? error.message : error.constraint)?.includes(RULE_PREFIX))
    return refusedByRules(cause);
  // ON CONFLICT met another tenant's row, through a unique index that lacks the tenant.
  if (breaksPolicy && error.message.includes(`"${TENANT_POLICY}" (USING`))
    return about(409, 'DUPLICATE_VALUE', 'is already taken');
  return breaksPolicy
    ? new HttpError(403, 'A row cannot be given to another tenant.', { code: 'FORBIDDEN', cause })
    : thrown;
}
