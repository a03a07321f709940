import type { Dependency, Hook, Provider } from '../description/description.js';
import { builtInKind } from '../description/injectables.js';
import type { Report } from '../errors/report.js';
import { ownRecord } from '../records/records.js';
import { lineage, type Class } from '../types/class.js';
import { hooksOn } from './hooks.js';
import { constructorArguments, factoryArguments, type InjectedArgument } from './injected-arguments.js';
import { reportMisuses } from './misuses.js';
import { force, LOAD_ORDER_FIX, whyNotReflected } from './type-refs.js';

const isService = (value: unknown): value is Class => typeof value === 'function' && ownRecord(value)?.service === true;

/** Works out what each constructor and `@Provides` method needs, and an order to call them in. */
export class ProviderGraph {
  readonly providers: Provider[] = [];
  private readonly factories = new Map<Class, Hook>();
  private readonly done = new Set<Class>();
  private readonly trail: Class[] = [];

  constructor(
    roots: readonly Class[],
    private readonly settingsModel: Class | undefined,
    private readonly report: Report,
  ) {
    this.findFactories(roots);
    for (const target of [...roots, ...this.factories.keys()]) this.add(target);
  }

  /** First, because a class may be wanted before the service that provides it is met. */
  private findFactories(roots: readonly Class[]): void {
    const reached = new Set(roots);
    for (const owner of reached) {
      const hooks = hooksOn(owner, 'Provides');
      for (const { record, ...hook } of hooks) this.addFactory(force(record.target), hook);
      for (const { wanted } of [...constructorArguments(owner), ...hooks.flatMap(factoryArguments)])
        if (isService(wanted)) reached.add(wanted);
    }
  }

  private addFactory(provided: unknown, hook: Hook): void {
    if (typeof provided !== 'function')
      return this.report.add('INVALID_OPTION', hook.label, '@Provides needs a class.', LOAD_ORDER_FIX);
    const target = provided as Class;
    const record = ownRecord(target);
    const isMadeAlready =
      record?.service ??
      record?.job ??
      record?.controller ??
      record?.app ??
      builtInKind(target) ??
      target === this.settingsModel;
    const rival = this.factories.get(target)?.label ?? (isMadeAlready && 'Corbel itself');
    if (!rival) return void this.factories.set(target, hook);
    this.report.add(
      'DUPLICATE_NAME',
      hook.label,
      `It provides ${target.name}, and so does ${rival}.`,
      'Keep one of them, or provide a subclass.',
    );
  }

  /** On a controller or a service these would look like protection, and be none. */
  private checkNoRowDecorators(target: Class): void {
    const records = lineage(target).map((owner) => ownRecord(owner));
    const refuse = (name: string): void =>
      this.report.add('MISPLACED_DECORATOR', target.name, `${name} has no effect here.`, 'Put it on the row class.');
    if (records.some((record) => record?.allow)) refuse('@Allow');
    if (records.some((record) => record?.history)) refuse('@History');
  }

  private add(target: Class): void {
    if (this.done.has(target)) return;
    if (this.trail.includes(target)) return this.reportCycle([...this.trail.slice(this.trail.indexOf(target)), target]);
    const factory = this.factories.get(target);
    if (!factory) {
      reportMisuses(target, this.report);
      this.checkNotRouted(target);
      this.checkNoRowDecorators(target);
    }
    this.trail.push(target);
    const dependencies = (factory ? factoryArguments(factory) : constructorArguments(target)).map((argument) =>
      this.dependencyFor(argument),
    );
    if (factory) this.add(factory.owner);
    for (const dependency of dependencies) if (dependency.kind === 'class') this.add(dependency.target);
    this.trail.pop();
    this.done.add(target);
    this.providers.push({ target, dependencies, factory });
  }

  private reportCycle(circle: readonly Class[]): void {
    const factories = circle.map((target) => this.factories.get(target));
    const names = circle.map(({ name }, index) =>
      factories[index] ? `${name} (from ${factories[index].label})` : name,
    );
    const fix = factories.some(Boolean)
      ? 'A @Provides method needs its class constructed first. Move it to a service of its own.'
      : 'Move what they share into a third service.';
    this.report.add('PROVIDER_CYCLE', circle[0]?.name ?? '', `It depends on itself: ${names.join(' → ')}.`, fix);
  }

  /** Whoever writes @Secured on a service or on the app believes that it protects something. */
  private checkNotRouted(target: Class): void {
    const record = ownRecord(target);
    if (
      !record ||
      record.controller ||
      [record.access, record.guards, record.rateLimits, record.middleware, record.returns].flat().length === 0
    )
      return;
    this.report.add(
      'MISPLACED_DECORATOR',
      target.name,
      'The class is not a controller, so @Secured, @Public, @Guard, @RateLimit, @Use and @Returns do nothing on it.',
      'Put them on the controllers, or on a class that they extend.',
    );
  }

  private dependencyFor(argument: InjectedArgument): Dependency {
    const found = this.dependency(argument);
    if ('kind' in found) return found;
    if (!argument.hasDefault) this.report.add('PROVIDER_MISSING', argument.where, found.message, found.fix);
    return { kind: 'default' };
  }

  private dependency({ injection, wanted }: InjectedArgument): Dependency | { message: string; fix: string } {
    if (injection?.kind === 'app') return injection;
    const reason = whyNotReflected(wanted);
    if (reason || typeof wanted !== 'function') {
      const fix =
        'Write @Inject(TheService) or @InjectRepo(TheRow). For a class from a file that imports this one, write () => TheClass.';
      return { message: `Its class is unknown: ${injection ? 'it is undefined' : reason}.`, fix };
    }
    const target = wanted as Class;
    if (injection?.kind === 'repository') {
      if (ownRecord(target)?.table) return { kind: 'repository', row: target };
      return {
        message: `${target.name} is not a row class.`,
        fix: `Give ${target.name} @Schema, @SchemaRoot or @Repo.`,
      };
    }
    const kind = builtInKind(target);
    if (kind === 'repository')
      return { message: 'The repository does not say which row it is for.', fix: 'Add @InjectRepo(TheRow).' };
    if (kind) return { kind };
    if (target === this.settingsModel) return { kind: 'settings' };
    if (ownRecord(target)?.service ?? this.factories.has(target)) return { kind: 'class', target };
    return {
      message: `${target.name} is not a provider.`,
      fix: `Add @Service() to ${target.name}, or give a method @Provides(${target.name}).`,
    };
  }
}
