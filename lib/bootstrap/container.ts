import type { Dependency, Hook, Provider } from '../../registry/description/description.js';
import { UsageError } from '../../registry/errors/usage-error.js';
import type { Class } from '../../registry/types/class.js';
import type { Resources } from '../core/resources.js';
import type { RunningApp } from '../core/scope.js';
import { starting } from '../core/starting.js';
import { Databases } from '../data/databases.js';
import type { Repository } from '../data/repository/repository.js';
import { Jobs } from '../jobs/jobs.js';
import type { AppContext } from './app-context.js';

interface Lifecycle {
  onStart?(): unknown;
  onStop?(): unknown;
}

function provided(result: unknown): unknown {
  if (Object(result) === result) return result;
  throw new Error(`It gave ${result === null ? 'null' : typeof result}, and not an object.`);
}

/** The one instance of each controller and service of an app. */
export class Container {
  private readonly instances: Map<Class, object>;

  /** @param replacements Instances to use in place of constructing their classes. */
  constructor(
    private readonly context: AppContext<object, unknown>,
    private readonly running: RunningApp,
    replacements: ReadonlyMap<Class, object> = new Map(),
  ) {
    this.instances = new Map(replacements);
  }

  async start(providers: readonly Provider[], resources: Resources): Promise<void> {
    for (const provider of providers.filter(({ target }) => !this.instances.has(target))) {
      const { target, factory } = provider;
      resources.signal.throwIfAborted();
      const fix = factory ? 'Mend the @Provides method.' : 'Mend its constructor or its onStart method.';
      await starting(factory?.label ?? target.name, fix, async () => {
        const args = provider.dependencies.map((dependency) => this.supply(dependency));
        const instance = (
          factory ? provided(await this.call(factory, ...args)) : Reflect.construct(target, args)
        ) as Lifecycle;
        // A service may be provided under a second class. A method that takes arguments is another package's own.
        const isKnown = factory && [...this.instances.values()].includes(instance);
        const has = (name: keyof Lifecycle): boolean => !factory || (!isKnown && instance[name]?.length === 0);
        this.instances.set(target, instance);
        if (has('onStart')) await instance.onStart?.();
        if (has('onStop') && instance.onStop) resources.add(() => instance.onStop?.());
      });
    }
  }

  call({ owner, method }: Hook, ...args: unknown[]): unknown {
    const instance = this.get(owner) as Record<string, (...args: unknown[]) => unknown>;
    return Reflect.apply(instance[method] as () => unknown, instance, args);
  }

  get<T extends object>(target: Class<T>): T {
    const instance = this.instances.get(target);
    if (instance) return instance as T;
    throw new UsageError(
      'INVALID_ARGUMENT',
      `${target.name} is not a controller or service of this app. List it in @ServerApi({ services }).`,
    );
  }

  repository<T extends object>(row: Class<T>): Repository<T> {
    return this.running.part(Databases).repository(row);
  }

  private supply(dependency: Dependency): unknown {
    switch (dependency.kind) {
      case 'class':
        return this.get(dependency.target);
      case 'repository':
        return this.repository(dependency.row);
      case 'app':
        return this.context;
      case 'settings':
        return this.context.context;
      case 'logger':
        return this.context.log;
      case 'jobs':
        return this.running.part(Jobs);
      case 'default':
        return undefined;
    }
  }
}
