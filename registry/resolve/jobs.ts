import type { Provider } from '../description/description.js';
import type { JobDescription } from '../description/jobs.js';
import { absenceOf, contains, isScalar } from '../description/shape.js';
import type { Report } from '../errors/report.js';
import type { JobOptions } from '../records/job-options.js';
import type { ServerApiOptions } from '../records/options.js';
import { ownRecord } from '../records/records.js';
import type { Class } from '../types/class.js';
import type { Shapes } from './site.js';

const JOB_OPTIONS = ['name', 'input', 'retries', 'timeoutSeconds', 'cron', 'timeZone'];
const NAME = /^[A-Za-z0-9][\w.-]{0,99}$/;
/** An H that is not that of THU. */
const RANDOM_FIELD = /(?<!t)h/i;
const RANGES = {
  retries: { least: 0, most: 100, usual: 5 },
  timeoutSeconds: { least: 1, most: 12 * 3600, usual: 300 },
};

export function listedJobs(api: Class, { jobs = [] }: ServerApiOptions, report: Report): Class[] {
  return [...new Set(jobs)].filter((job) => {
    if (typeof job === 'function' && ownRecord(job)?.job) return true;
    const where = typeof job === 'function' ? job.name : `${api.name}.jobs[${jobs.indexOf(job)}]`;
    const fix = 'Add @Job({ name }) to the class, and check its import.';
    report.add('INVALID_JOB', where, 'It is listed as a job but is not one.', fix);
    return false;
  });
}

function wholeNumber(options: JobOptions, option: keyof typeof RANGES, where: string, report: Report): number {
  const { least, most, usual } = RANGES[option];
  const { [option]: value = usual } = options;
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  const fix = `Give a whole number from ${least} to ${most}.`;
  report.add('INVALID_OPTION', where, `${option} cannot be ${String(value)}.`, fix);
  return usual;
}

function isTimeZone(timeZone: unknown): boolean {
  try {
    return typeof timeZone === 'string' && Boolean(new Intl.DateTimeFormat('en', { timeZone }));
  } catch {
    return false;
  }
}

function scheduleOf({ cron, timeZone }: JobOptions, where: string, report: Report): JobDescription['schedule'] {
  const refuse = (message: string, fix: string): undefined => void report.add('INVALID_OPTION', where, message, fix);
  if (cron === undefined)
    return timeZone === undefined
      ? undefined
      : refuse('timeZone has no effect without cron.', 'Add cron, or remove it.');
  if (typeof cron !== 'string' || cron.trim().split(/\s+/).length !== 5)
    return refuse(
      `cron cannot be "${String(cron)}", since it must have five fields.`,
      "Give the minute, hour, day of the month, month and day of the week, as in '30 6 * * 1-5'.",
    );
  if (RANDOM_FIELD.test(cron))
    return refuse(
      `cron cannot be "${cron}", since H is another time whenever it is read, and would fire often or never.`,
      'Put a number in its place.',
    );
  if (timeZone !== undefined && !isTimeZone(timeZone))
    return refuse(`There is no time zone "${String(timeZone)}".`, "Give an IANA name, such as 'Europe/Oslo'.");
  return { cron: cron.trim(), timeZone: timeZone ?? 'UTC' };
}

function checkRun({ target, input, schedule }: JobDescription, report: Report): void {
  const { run } = target.prototype as { run?: unknown };
  const where = `${target.name}.run`;
  if (typeof run !== 'function')
    return report.add('INVALID_JOB', target.name, 'It has no run method.', 'Write run(input) as a method.');
  if (!input && run.length > 0)
    report.add('TYPE_MISSING', where, 'It takes an argument, and the job has no input.', 'Give @Job an input type.');
  if (input && schedule && !absenceOf(input).fallback)
    report.add(
      'INVALID_JOB',
      where,
      'It needs an input, and cron has none to give.',
      'Remove input, or let a job with cron add this one.',
    );
}

function checkInput({ target, input }: JobDescription, report: Report): void {
  const refuse = (message: string, fix: string): void =>
    report.add('INVALID_TYPE', `${target.name}.input`, message, fix);
  if (!input) return;
  // The input is checked when it is added and again when it runs, so a transform would be applied to its own result.
  if (contains(input, (inner) => inner.kind === 'standard' && !inner.output))
    refuse(
      'The schema has a transform, so a job cannot store its value.',
      'Transform the value in run, or declare it with t, as in t.dateTime.',
    );
  if (contains(input, (inner) => isScalar(inner, 'file')))
    refuse('A job cannot store a file.', 'Store the file first, and give the job its name.');
}

function describeJob(target: Class, shapes: Shapes): JobDescription {
  const { report } = shapes;
  const options = ownRecord(target)?.job as JobOptions;
  const where = target.name;
  report.checkOptions(where, '@Job', options, JOB_OPTIONS);
  if (typeof options.name !== 'string' || !NAME.test(options.name))
    report.add(
      'INVALID_OPTION',
      where,
      options.name === undefined ? '@Job needs a name.' : `A job's name cannot be "${String(options.name)}".`,
      "Use up to 100 letters, digits, dots, hyphens and underscores, as in 'send-invoice'. Begin with a letter or a digit.",
    );
  const job = {
    target,
    name: options.name,
    input: 'input' in options ? shapes.resolve(options.input, { where: `${where}.input` }) : undefined,
    retries: wholeNumber(options, 'retries', where, report),
    timeoutSeconds: wholeNumber(options, 'timeoutSeconds', where, report),
    schedule: scheduleOf(options, where, report),
  };
  checkRun(job, report);
  checkInput(job, report);
  return job;
}

function checkUnlisted(listed: readonly Class[], providers: readonly Provider[], report: Report): void {
  const fix = 'List the job classes in @ServerApi({ jobs }).';
  for (const { target, dependencies, factory } of providers) {
    if (ownRecord(target)?.job && !listed.includes(target))
      report.add('INVALID_JOB', target.name, 'It has @Job but is not listed as one, so it would never run.', fix);
    if (listed.length === 0 && dependencies.some(({ kind }) => kind === 'jobs'))
      report.add('PROVIDER_MISSING', factory?.label ?? target.name, 'It asks for Jobs, and the app has none.', fix);
  }
}

export function resolveJobs(
  listed: readonly Class[],
  providers: readonly Provider[],
  shapes: Shapes,
): JobDescription[] {
  checkUnlisted(listed, providers, shapes.report);
  const jobs = listed.map((target) => describeJob(target, shapes));
  for (const job of jobs) {
    const first = jobs.find(({ name }) => name === job.name) ?? job;
    if (first === job || job.name === undefined) continue;
    const message = `It and ${first.target.name} are both the job "${job.name}".`;
    shapes.report.add('DUPLICATE_NAME', job.target.name, message, 'Give one of them another name.');
  }
  return jobs;
}
