/** Why a boot was refused. docs/error-codes.md lists the same codes, and a test keeps the two equal. */
export const bootCodes = {
  NOT_AN_APP: 'The class given to `bootstrap` has no `@ServerApi`.',
  NOT_A_CONTROLLER: 'A listed controller has no `@Controller`.',
  CONTROLLERS_NOT_FOUND: '`controllersPath` matches no controller, or a file in it cannot be loaded.',
  MISPLACED_DECORATOR: 'A decorator is repeated, contradicts another, or is where it can have no effect.',
  UNKNOWN_OPTION: 'A decorator or type has an option that does not exist.',
  INVALID_OPTION: 'An option has a value that cannot work.',
  TYPE_MISSING: 'A type is not written and cannot be reflected.',
  INVALID_TYPE: 'A type cannot be used where it stands.',
  DUPLICATE_NAME: 'Two models, fields, variants, tables or columns have one name.',
  INVALID_ROUTE: 'A path cannot be parsed, or Node cannot deliver the method.',
  DUPLICATE_ROUTE: 'Two handlers answer the same method and path.',
  PARAMETER_MISMATCH: 'A path and its handler disagree, or two parameters read the same input.',
  PARAMETER_NAME_MISSING: "A parameter's name cannot be read from the handler's source.",
  PROVIDER_MISSING: 'A constructor argument is not something that can be injected.',
  PROVIDER_CYCLE: 'Services depend on each other in a circle.',
  INVALID_ROLES: 'A role expression cannot be parsed.',
  ACCESS_UNDECLARED: 'A `@Crud` controller has neither `@Secured` nor `@Public`.',
  INVALID_TABLE: 'A row class cannot be mapped to a table.',
  INVALID_RULE: 'An `@Allow` cannot be compiled, or its `via` leads in a circle.',
  INVALID_JOB: 'A job is not listed, lacks `@Job` or `run`, or has both `cron` and an input.',
  UNKNOWN_DATABASE: 'A database name is not in the settings.',
  INVALID_SETTING: 'A setting is unknown or malformed, or its file cannot be read.',
  UNSAFE_SETTING: 'A setting that production needs is missing or weak.',
  INVALID_DOCUMENT: 'A piece of the OpenAPI document is malformed or refers to nothing.',
  UNSAFE_DATABASE_ROLE: 'The database role bypasses row-level security and cannot step down.',
  MISSING_PACKAGE: 'A package that the app needs is not installed, or not in a version that fits.',
  PACKAGE_MISMATCH: 'The tables of a package are of a version that its installed release cannot use.',
  SCHEMA_BEHIND: 'The database lacks a migration or a change that cannot be applied at boot.',
  TABLE_MISMATCH: 'A `@Repo` class does not fit its table, or asks for what the table lacks.',
  INVALID_MIGRATION: 'A migration cannot be read, generated, run or reverted.',
  START_FAILED: 'A port, database, store or start-up hook failed.',
} as const;

/** The `code` of a problem document. */
export const requestCodes = {
  INVALID_INPUT: 'A parameter, body or stored value breaks its rules; `errors` lists the fields.',
  MALFORMED_REQUEST: 'The URL or the body cannot be decoded.',
  BODY_TOO_LARGE: 'The body, a file or the number of parts is over its limit.',
  UNSUPPORTED_MEDIA_TYPE: 'The media type, charset or content encoding is not one that the route reads.',
  NOT_FOUND: 'There is no such route, or the handler found nothing.',
  METHOD_NOT_ALLOWED: 'The path exists under other methods; see `Allow`.',
  UNAUTHENTICATED: 'The route needs a token or a session.',
  INVALID_TOKEN: 'The token is malformed, expired or not trusted.',
  FORBIDDEN: 'The caller lacks a role, or a guard or a rule of the row refused.',
  CROSS_SITE_REQUEST: 'A write that rests on the session cookie came from another site.',
  TENANT_REQUIRED: 'Tenant rows were used without a tenant, or with one that the table cannot hold.',
  PRINCIPAL_REQUIRED: 'An audited row was written without a principal whose id its column can hold.',
  DUPLICATE_VALUE: 'A unique value is already taken.',
  INVALID_REFERENCE: 'A reference points at no row, or a row that others refer to was deleted.',
  WRITE_CONFLICT: 'The transaction lost a deadlock or a serialisation conflict; try again.',
  IDEMPOTENCY_KEY_IN_USE: 'A request with the same `Idempotency-Key` is still in flight; try again.',
  IDEMPOTENCY_KEY_REUSED: 'The `Idempotency-Key` was used with another payload.',
  IDEMPOTENT_ANSWER_GONE: 'The first request with this key took effect, but its answer was not kept.',
  PRECONDITION_FAILED: '`If-Match` does not match the current row, or `If-None-Match` does.',
  RATE_LIMITED: 'A `@RateLimit` is used up; see `Retry-After`.',
  UNAVAILABLE: 'A database, Redis or the key server is unreachable or too slow.',
  TIMED_OUT: 'The handler did not answer, or the body did not arrive, within its time limit.',
  INTERNAL: 'Anything unexpected. The cause is in the log, under the request id.',
} as const;

/** Mistakes in a program that only show while it runs. A client sees them as `INTERNAL`. */
export const usageCodes = {
  LEGACY_DECORATORS_REQUIRED: 'The code was compiled without `experimentalDecorators`.',
  RESPONSE_MISMATCH: 'A handler returned a value that its declared type does not allow.',
  INVALID_ARGUMENT: 'A filter, option or principal passed to Corbel is malformed.',
  OUTSIDE_APP: '`db()` was called outside a request, `runAs` or a start-up hook.',
  TRANSACTION_MISUSE: 'A lock was taken outside a transaction, or a transaction was used after it rolled back.',
  TOO_MANY_ROWS: 'A read without `limit`, a `history` or an `aggregate` matched more rows than one call may load.',
  UNFIT_ROW: 'A stored value, or a sum, does not fit its field. The log names the table, the key and the field.',
  NOT_CONFIGURED: 'The program used a secret, key or database that the settings do not provide.',
} as const;

export type BootCode = keyof typeof bootCodes;
export type RequestCode = keyof typeof requestCodes;
export type UsageCode = keyof typeof usageCodes;
