import { pino, type DestinationStream, type LoggerOptions } from 'pino';
import type { Logger } from '../core/logger.js';
import { currentScope, traceIdIn } from '../core/scope.js';
import type { Declared } from '../subject/subject.js';
import { concealingLogger } from './concealing-logger.js';
import { describeError } from './describe-error.js';

const directLoggers = new WeakMap<Logger, Logger>();

function scopeFields(): object {
  const scope = currentScope();
  const { requestId, principal, job } = scope;
  const fields = { requestId, traceId: traceIdIn(scope), user: principal?.id, tenant: principal?.tenant };
  return job ? { ...fields, job: job.name, jobId: job.id } : fields;
}

export async function createLogger({ app, settings }: Declared, destination?: DestinationStream): Promise<Logger> {
  const { log, isProduction } = settings;
  const isPretty = !destination && (log.format ? log.format === 'pretty' : process.stdout.isTTY && !isProduction);
  const stream = isPretty
    ? (await import('pino-pretty')).build({ sync: true, singleLine: true, ignore: 'pid,hostname' })
    : (destination ?? process.stdout);
  const options: LoggerOptions = {
    level: log.level,
    mixin: scopeFields,
    serializers: { err: (error) => describeError(error) },
  };
  const direct = pino<never>(options, stream);
  const logger = concealingLogger(app, options, stream) ?? direct;
  directLoggers.set(logger, direct);
  return logger;
}

/** The same log without the search for hidden fields, for frequent lines that hold no value of the app's. */
export const directLogger = (log: Logger): Logger => directLoggers.get(log) ?? log;
