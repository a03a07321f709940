import { spawnSync } from 'node:child_process';
import { CommandError } from './command-error.js';

const TIMEOUT_MS = 15 * 60_000;

/** For each, the arguments that install a project, and the words before a command of one of its packages. */
export const MANAGERS = {
  npm: { install: ['install', '--include=dev', '--no-audit', '--no-fund'], exec: 'npx' },
  pnpm: { install: ['install'], exec: 'pnpm' },
  yarn: { install: ['install'], exec: 'yarn' },
} as const;

export type Manager = keyof typeof MANAGERS;

/** The one that started this process, as `pnpm dlx` would, or else npm. */
export function currentManager(): Manager {
  const [name = ''] = (process.env.npm_config_user_agent ?? '').split('/');
  return Object.hasOwn(MANAGERS, name) ? (name as Manager) : 'npm';
}

/** The arguments are never the user's, since Windows can only start these through a shell. */
export function runManager(manager: Manager, args: readonly string[], cwd: string, stdio: 'inherit' | 'pipe'): void {
  // An outer npm or npx exports where its own project is, and this npm would believe it.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^npm_config_(local_prefix|package|call|allow_scripts)$/i.test(name),
    ),
  );
  const { status, error, stderr } = spawnSync(manager, args, {
    cwd,
    // Yarn would refuse to write a first lock file wherever CI is set.
    env: { ...env, YARN_ENABLE_IMMUTABLE_INSTALLS: 'false' },
    stdio,
    shell: process.platform === 'win32',
    timeout: TIMEOUT_MS,
  });
  if (status !== 0)
    throw new CommandError(
      `\`${manager} ${args.join(' ')}\` failed in ${cwd}. ${error?.message ?? String(stderr ?? '')}`.trim(),
    );
}
