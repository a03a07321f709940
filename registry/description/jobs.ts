import type { Class } from '../types/class.js';
import type { Shape } from './shape.js';

export interface JobDescription {
  readonly target: Class;
  readonly name: string;
  /** Absent when the job takes no input. */
  readonly input: Shape | undefined;
  readonly retries: number;
  readonly timeoutSeconds: number;
  /** The expression is checked by the subject, which has the parser. */
  readonly schedule: { readonly cron: string; readonly timeZone: string } | undefined;
}
