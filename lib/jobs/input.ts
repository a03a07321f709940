import type { JobDescription } from '../../registry/description/jobs.js';
import { absenceOf } from '../../registry/description/shape.js';
import { UsageError } from '../../registry/errors/usage-error.js';
import type { HttpError } from '../core/http-error.js';
import { blamingProgram } from '../data/columns/refused-fields.js';
import { Invalid, type Codecs, type Reader } from '../values/codecs.js';
import { fieldErrors, type Issue } from '../values/issue.js';
import { parseJsonText } from '../values/parse-json.js';
import { Mismatch } from '../values/scalar-writers.js';

const MAX_INPUT_BYTES = 256 * 1024;
const MAX_NAMED_ISSUES = 5;

/** Turns the input of one job class into the text that is stored, and back. Its errors never repeat a value. */
export class JobInput {
  private reader: Reader | undefined;

  constructor(
    private readonly job: JobDescription,
    private readonly codecs: Codecs,
  ) {}

  /** The text is read back, so that nothing is stored that a worker would refuse. */
  async write(value: unknown): Promise<string | undefined> {
    const text = value === undefined ? undefined : this.serialise(value);
    const bytes = Buffer.byteLength(text ?? '');
    if (bytes > MAX_INPUT_BYTES)
      throw this.refusal(`is ${bytes} bytes, and the limit is ${MAX_INPUT_BYTES}. Store it in a row, and pass the id`);
    const parsed = await this.parse(text);
    if (parsed instanceof Invalid) throw this.badRequest(parsed.issues);
    return text;
  }

  async read(text: string | undefined): Promise<unknown> {
    const value = await this.parse(text);
    if (value instanceof Invalid) throw this.invalid(value.issues);
    return value;
  }

  private parse(text: string | undefined): unknown {
    const { input } = this.job;
    if (!input && text === undefined) return undefined;
    if (!input) throw this.undeclared();
    const { optional, fallback } = absenceOf(input);
    if (text === undefined && !fallback && optional) return undefined;
    if (text === undefined && !fallback) throw this.refusal('is missing');
    this.reader ??= this.codecs.reader(input);
    return this.reader(parseJsonText(text ?? JSON.stringify(fallback?.wire)));
  }

  private serialise(value: unknown): string {
    if (!this.job.input) throw this.undeclared();
    try {
      return this.codecs.storage.for(this.job.input)(value);
    } catch (error) {
      if (error instanceof RangeError) throw this.refusal('is nested too deeply, or contains itself');
      throw error instanceof Mismatch ? this.badRequest([error]) : error;
    }
  }

  private undeclared(): UsageError {
    return this.refusal('was given, but its @Job declares none');
  }

  /** As for a repository: the value may come straight from a client, such as an id from the path. */
  private badRequest(issues: readonly Issue[]): HttpError {
    return blamingProgram(fieldErrors('body', issues), this.invalid(issues).message);
  }

  private invalid(issues: readonly Issue[]): UsageError {
    const named = issues.slice(0, MAX_NAMED_ISSUES).map(({ path, message }) => `${path.join('.') || 'it'} ${message}`);
    return this.refusal(`does not fit its type: ${named.join('; ')}`);
  }

  private refusal(fault: string): UsageError {
    return new UsageError('INVALID_ARGUMENT', `The input of the job ${this.job.name} ${fault}.`);
  }
}
