import type { ServerApiOptions } from '../registry/records/options.js';
import { classRecord, methodRecord, type InjectionRecord } from '../registry/records/records.js';
import type { Class } from '../registry/types/class.js';
import { isInstanceMember, onClass, onMethod, onParameter } from './recording.js';

type ProviderDecorator<T> = <Method extends (...args: never[]) => T | Promise<T>>(
  target: object,
  key: string,
  descriptor: TypedPropertyDescriptor<Method>,
) => void;

/**
 * Marks the class that `bootstrap` starts.
 *
 * @example
 * @ServerApi({ controllers: [OrderController], openapi: { title: 'Shop', version: '1.0.0' }, database: true })
 * export class Api {}
 */
export function ServerApi(options: ServerApiOptions = {}): ClassDecorator {
  return onClass('ServerApi', (record) => (record.app = options));
}

/**
 * Marks the method of the `@ServerApi` class that receives the Express app and the `AppContext`. What it adds runs
 * before the controllers.
 *
 * @example
 * @RunApp() configure(app: Express) { app.get('/legacy', (req, res) => res.send('plain Express')); }
 */
export function RunApp(): MethodDecorator {
  return onMethod('RunApp', (record) => (record.runApp = true));
}

/**
 * Makes a class injectable. Each app has one instance of it. Its `onStart()` and `onStop()` methods, if it has them,
 * are awaited before the app listens and after its last request.
 *
 * @example
 * @Service()
 * export class Pricing {
 *   constructor(@InjectRepo(Order) private readonly orders: Repository<Order>) {}
 * }
 */
export function Service(): ClassDecorator {
  return onClass('Service', (record) => (record.service = true));
}

/**
 * Makes the method's result injectable as `type`, which may be an abstract class or one from another package. The
 * method's own arguments are injected, and it may be async. It goes on the app's class or on a service.
 *
 * @example
 * @Provides(Mailer) mailer(settings: MailSettings): Mailer { return new SmtpMailer(settings.url); }
 */
export function Provides<T extends object>(type: Class<T> | (() => Class<T>)): ProviderDecorator<T> {
  return onMethod('Provides', (record) => record.hooks.push({ kind: 'Provides', target: type }));
}

/**
 * Gives the method each unexpected error, with the request, or the name of the job, that it came from. It cannot change the answer.
 *
 * @example
 * @OnError() report(error: unknown, origin: { request?: Request; job?: string }) { Sentry.captureException(error); }
 */
export function OnError(): MethodDecorator {
  return onMethod('OnError', (record) => record.hooks.push({ kind: 'OnError' }));
}

function onInjectedArgument(decorator: string, injection: InjectionRecord): ParameterDecorator {
  return (target, key, index) => {
    if (key === undefined) classRecord(target).injections.set(index, injection);
    else if (isInstanceMember(decorator, target, key))
      methodRecord(target.constructor, key).injections.set(index, injection);
  };
}

/**
 * Names the class to inject, for builds without type metadata or an argument typed as an interface.
 *
 * @example
 * constructor(@Inject(Pricing) private readonly pricing: Pricing) {}
 */
export function Inject(target: Class | (() => Class)): ParameterDecorator {
  return onInjectedArgument('Inject', { kind: 'class', target });
}

/**
 * Injects the repository of a row class.
 *
 * @example
 * constructor(@InjectRepo(Order) private readonly orders: Repository<Order>) {}
 */
export function InjectRepo(row: Class | (() => Class)): ParameterDecorator {
  return onInjectedArgument('InjectRepo', { kind: 'repository', target: row });
}

/**
 * Gives a handler or a constructor the `AppContext`.
 *
 * @example
 * link(@Context() app: AppContext) { return `${app.baseUrl}/orders`; }
 */
export function Context(): ParameterDecorator {
  return (target, key, index) => {
    const decorate =
      key === undefined
        ? onInjectedArgument('Context', { kind: 'app' })
        : onParameter('Context', { kind: 'context', source: 'app' });
    decorate(target, key, index);
  };
}
