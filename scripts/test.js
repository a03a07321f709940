// Runs the tests in the folders or files that are named, or all of them. Options after those go to mocha.
import { spawnSync } from 'node:child_process';
import { appendFileSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { globSync } from 'tinyglobby';

/** These take longest, so they start first and the short ones fill the gaps. */
const SLOW = /\/(package|releases|cli|testing|all-or-nothing)\//;
/** One more than there are cores, since many tests wait for a server. Beyond this the slowest file sets the time. */
const MAX_JOBS = Math.min(availableParallelism() + 1, 8);
/** What runs by default on the Postgres that CORBEL_TEST_POSTGRES names. */
const DATA_TESTS = [
  'lib/data',
  'lib/core',
  'lib/crud',
  'lib/jobs/recovery.spec.ts',
  'lib/jobs/store',
  'lib/jobs/worker.spec.ts',
  'lib/traffic/idempotency/once.spec.ts',
  'lib/traffic/idempotency/table.spec.ts',
  'lib/traffic/rate-limits/counting.spec.ts',
  'lib/cli/migrate.spec.ts',
];
/** These are about the embedded server, so they are left out of that. */
const EMBEDDED_ONLY = /\/lib\/data\/embedded\//;

const { CORBEL_TEST_POSTGRES: otherPostgres, CORBEL_TEST_TOTALS: totalsFile } = process.env;

/** `lib/http`, `spec/lib/http` and `spec/lib/http/routing.spec.ts` are all understood. */
function testsIn(path) {
  const built = `build/${/^(\.\/)?(spec|samples)\b/.test(path) ? '' : 'spec/'}${path.replace(/\.ts$/, '.js')}`;
  const files = globSync(built).filter((file) => /\.(spec|journey)\.js$/.test(file));
  if (files.length > 0) return files.sort();
  console.error(`There are no tests in ${path}. Name a folder of spec/, such as lib/http.`);
  process.exit(2);
}

const args = process.argv.slice(2);
const firstOption = args.findIndex((arg) => arg.startsWith('-'));
const options = firstOption < 0 ? [] : args.splice(firstOption);
const byDefault = () =>
  otherPostgres
    ? DATA_TESTS.flatMap(testsIn).filter((file) => !EMBEDDED_ONLY.test(file))
    : ['spec', 'samples'].flatMap(testsIn);
const files = args.length > 0 ? args.flatMap(testsIn) : byDefault();
files.sort((a, b) => SLOW.test(b) - SLOW.test(a));

const mocha = createRequire(import.meta.url).resolve('mocha/bin/mocha.js');
const jobs = options.includes('--jobs') ? [] : ['--jobs', String(Math.min(MAX_JOBS, files.length))];
const earlier = totalsFile ? readFileSync(totalsFile, 'utf8') : '';
const { status } = spawnSync(process.execPath, [mocha, '--parallel', ...jobs, ...options, ...files], {
  stdio: 'inherit',
});

if (totalsFile) {
  // A run that broke without a failing test must not read as a clean one.
  const [, failed] = readFileSync(totalsFile, 'utf8').slice(earlier.length).split(' ');
  if (status !== 0 && !Number(failed)) appendFileSync(totalsFile, '0 1 0\n');
  const runs = readFileSync(totalsFile, 'utf8').trim().split('\n');
  const sum = (column) => runs.reduce((total, run) => total + Number(run.split(' ')[column]), 0);
  console.log(`${sum(0)} passed, ${sum(1)} failed, ${sum(2)} skipped`);
}
process.exit(status ?? 1);
