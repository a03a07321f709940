import { spawn, type ChildProcess, type StdioOptions } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { HAS_GROUPS, signalGroup, STOP_TIMEOUT_MS } from './process-group.js';

export interface Child {
  readonly process: ChildProcess;
  /** Says how it ended, such as `code 1` or `SIGKILL`. */
  readonly ended: Promise<string>;
  /** Resolves once it has ended, with false if it had to be killed. */
  stop(): Promise<boolean>;
}

function startReaper(): ChildProcess {
  const { NODE_OPTIONS, ...env } = process.env;
  const file = fileURLToPath(new URL('./reaper.js', import.meta.url));
  const reaper = spawn(process.execPath, [file], { detached: true, env, stdio: ['pipe', 'ignore', 'ignore'] });
  for (const emitter of [reaper, reaper.stdin]) emitter.on('error', () => undefined);
  return reaper;
}

/** Node processes that do not outlive this one. Each leads a group, so that what it starts in turn ends with it. */
export class Children {
  private readonly alive = new Set<Child>();
  private readonly reaper = HAS_GROUPS ? startReaper() : undefined;

  start(args: readonly string[], stdio: StdioOptions): Child {
    const started = spawn(process.execPath, args, { detached: HAS_GROUPS, stdio });
    const signal = (name: NodeJS.Signals): boolean => started.pid !== undefined && signalGroup(started.pid, name);
    const ended = new Promise<string>((resolve) => {
      started
        .on('exit', (code, name) => resolve(name ?? `code ${code}`))
        .on('error', ({ message }) => resolve(message));
    }).finally(() => {
      signal('SIGKILL');
      this.alive.delete(child);
      this.tellReaper();
    });
    const stop = async (): Promise<boolean> => {
      if (!this.alive.has(child)) return true;
      let wasKilled = false;
      const timer = setTimeout(() => (wasKilled = signal('SIGKILL')), STOP_TIMEOUT_MS);
      signal('SIGTERM');
      await ended;
      clearTimeout(timer);
      return !wasKilled;
    };
    let stopping: Promise<boolean> | undefined;
    const child: Child = { process: started, ended, stop: () => (stopping ??= stop()) };
    this.alive.add(child);
    this.tellReaper();
    return child;
  }

  async close(): Promise<void> {
    while (this.alive.size > 0) await Promise.all([...this.alive].map((child) => child.stop()));
    this.reaper?.stdin?.end();
  }

  private tellReaper(): void {
    this.reaper?.stdin?.write(`${JSON.stringify([...this.alive].flatMap(({ process }) => process.pid ?? []))}\n`);
  }
}
