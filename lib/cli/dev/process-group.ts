import { setTimeout as sleep } from 'node:timers/promises';

/** From SIGTERM to SIGKILL. */
export const STOP_TIMEOUT_MS = 3000;
/** Windows has none, and ends a process's children with it. */
export const HAS_GROUPS: boolean = process.platform !== 'win32';
const POLL_MS = 25;

/** Signals a process and all that it started. False if none of them is left. */
export function signalGroup(leader: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(HAS_GROUPS ? -leader : leader, signal);
  } catch {
    return false;
  }
}

export async function endGroup(leader: number): Promise<void> {
  const deadline = performance.now() + STOP_TIMEOUT_MS;
  for (let isLeft = signalGroup(leader, 'SIGTERM'); isLeft; isLeft = signalGroup(leader, 0)) {
    if (performance.now() > deadline) return void signalGroup(leader, 'SIGKILL');
    await sleep(POLL_MS);
  }
}
