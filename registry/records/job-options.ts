import type { TypeRef } from '../types/type-ref.js';

export interface JobOptions {
  /** What the job is stored under. Keep it when you rename the class. */
  name: string;
  /** The type of the argument of `run`. Without it, the job takes none. */
  input?: TypeRef;
  /** How often a failed job is tried again. The default is 5. */
  retries?: number;
  /** How long one attempt may take. The default is 300. */
  timeoutSeconds?: number;
  /** Also runs the job at these times: minute, hour, day of the month, month and day of the week. */
  cron?: string;
  /** The zone of the times in `cron`, such as `Europe/Oslo`. The default is UTC. */
  timeZone?: string;
}
