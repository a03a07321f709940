import { Field, Job, Schema, ServerApi, t, TenantRow } from 'corbel';
import { sql } from '../../../support/postgres.js';

@Job({ name: 'mail' })
class Mail {
  run() {}
}

/** It shares its name with a table of pg-boss's. */
@Schema('public', { table: 'schedule' })
export class Schedule extends TenantRow {
  @Field(t.string) text: string;
}

@ServerApi({ controllers: [], jobs: [Mail], schemas: [Schedule] })
export class Api {}

/** The text of an entry module for the command. */
export const ENTRY = `export { Api } from '${import.meta.url}';`;

/** Stores jobs past the app, and gives their ids. `columns` is SQL, in which `n` counts the rows. By default none is due. */
export async function store(superuserUrl: string, columns: Record<string, string> = {}, count = 1) {
  const all = {
    name: `'mail'`,
    group_id: `'1'`,
    start_after: `now() + interval '1 day'`,
    deletion_seconds: '0',
    ...columns,
  };
  await sql(superuserUrl, `select corbel_jobs.create_queue(${all.name}, '{"policy": "standard"}')`);
  const rows = await sql(
    superuserUrl,
    `insert into corbel_jobs.job (${Object.keys(all)}) select ${Object.values(all)} from generate_series(1, ${count}) n returning id`,
  );
  return rows.map(({ id }) => id as string);
}

export const FAILED = {
  state: `'failed'`,
  retry_count: '2',
  started_on: 'now()',
  completed_on: 'now()',
  output: `'{"message": "no route to host"}'`,
};
