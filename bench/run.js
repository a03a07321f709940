import { readOptions, usage } from './harness/options.js';
import { machine } from './harness/report.js';
import { requireWrk } from './harness/wrk.js';
import * as body from './suites/body.js';
import * as boot from './suites/boot.js';
import * as changes from './suites/changes.js';
import * as children from './suites/children.js';
import * as data from './suites/data.js';
import * as dev from './suites/dev.js';
import * as exports from './suites/exports.js';
import * as failover from './suites/failover.js';
import * as history from './suites/history.js';
import * as http from './suites/http.js';
import * as jobs from './suites/jobs.js';
import * as journeys from './suites/journeys.js';
import * as memory from './suites/memory.js';
import * as migration from './suites/migration.js';
import * as numbering from './suites/numbering.js';
import * as paging from './suites/paging.js';
import * as pool from './suites/pool.js';
import * as rateLimits from './suites/rate-limits.js';
import * as rules from './suites/rules.js';
import * as search from './suites/search.js';
import * as upserts from './suites/upserts.js';

/** Each has a `title`, and a `run(options)` that gives Markdown. */
const suites = {
  http,
  data,
  paging,
  exports,
  rules,
  search,
  history,
  changes,
  children,
  numbering,
  upserts,
  rateLimits,
  jobs,
  pool,
  boot,
  dev,
  body,
  memory,
  journeys,
  migration,
  failover,
};

// Exiting runs the hooks that remove scratch folders. Servers and Postgres stop when their channel to us closes.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(130));

try {
  const options = readOptions(Object.keys(suites));
  if (options.help) {
    console.log(usage(suites));
  } else {
    requireWrk();
    console.log(machine());
    for (const name of options.suites) console.log(`\n## ${suites[name].title}\n\n${await suites[name].run(options)}`);
  }
} catch (error) {
  console.error(error.cause ? error : error.message);
  process.exitCode = 1;
}
