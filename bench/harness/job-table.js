import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';

const WAIT_MS = 120_000;

/** One of pg-boss's job tables, seen from outside its workers. A job that is due in an hour or more is a model. */
export class JobTable {
  static async open(url, schema) {
    const client = new pg.Client(url);
    await client.connect();
    await client.query(`set corbel.tenant = '*'`);
    return new JobTable(client, `${schema}.job`);
  }

  constructor(client, name) {
    this.client = client;
    this.name = name;
  }

  async row(text, values) {
    return (await this.client.query(text, values)).rows[0];
  }

  /** Waits until the query gives a row. */
  async until(text, pauseMs = 50) {
    for (const deadline = Date.now() + WAIT_MS; Date.now() < deadline; await sleep(pauseMs)) {
      const row = await this.row(text);
      if (row) return row;
    }
    throw new Error(`No row came within ${WAIT_MS} ms from: ${text}`);
  }

  /** Removes all but the models, so that every round starts alike. */
  async clear() {
    await this.client.query(`delete from ${this.name} where start_after < now() + interval '1 hour'; truncate effects`);
    await this.client.query(`vacuum ${this.name}`);
  }

  /** Makes `count` jobs due at once, as copies of the first few models in turn, with fresh statistics. */
  async fill(count, models) {
    await this.client.query('begin');
    await this.client.query(
      `insert into ${this.name} select copy.*
       from generate_series(1, $1::integer / $2::integer) n,
         (select job from ${this.name} job where start_after > now() + interval '1 hour' order by created_on limit $2) model,
         jsonb_populate_record(model.job, jsonb_build_object(
           'id', gen_random_uuid(), 'created_on', now() - ($1 - n) * interval '1 microsecond', 'start_after', now())) copy`,
      [count, models],
    );
    await this.client.query(`analyze ${this.name}; commit`);
  }

  /** Jobs a second, without the start and the end, where workers wait for a poll. Checks that each job wrote once. */
  async rateOf(count) {
    await this.until(`select from effects having count(*) >= ${count}`, 250);
    const { written, times } = await this.row(
      `select (select count(*)::integer from effects) as written,
         percentile_disc(array[0.2, 0.9]) within group (order by extract(epoch from completed_on)::float8) as times
       from ${this.name} where state = 'completed'`,
    );
    if (written !== count) throw new Error(`${count} jobs wrote ${written} rows.`);
    return (count * 0.7) / (times[1] - times[0]);
  }

  /** By process, the microseconds of CPU that Postgres has used for the workers. It is empty except on Linux. */
  async backendTimes() {
    const { rows } = await this.client.query(
      'select pid from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()',
    );
    const times = new Map();
    for (const { pid } of rows) {
      const text = await readFile(`/proc/${pid}/schedstat`, 'utf8').catch(() => undefined);
      if (text) times.set(pid, parseInt(text) / 1000);
    }
    return times;
  }

  close() {
    return this.client.end();
  }
}
