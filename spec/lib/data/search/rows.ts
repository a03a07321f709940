import { Allow, caller, Controller, Crud, db, Field, Locked, Repo, Schema, Secured, t, TenantRow } from 'corbel';
import { freshDatabase, managedUrl } from '../../../support/postgres.js';
import { serve } from '../../../support/serve.js';

@Schema('public', { table: 'places' })
export class Place extends TenantRow {
  @Field({ search: true }) name!: string;
  @Field(t.string, { search: true, nullable: true }) city!: string | null;
  @Field(t.string, { nullable: true }) code!: string | null;
  @Field(t.string, { hidden: true, nullable: true }) secret!: string | null;
}

@Repo({ table: 'topics' })
export class Topic {
  @Field(t.int32, { primary: true }) id!: number;
  @Field(t.string, { nullable: true }) search!: string | null;
}

@Repo({ table: 'letters' })
@Allow('insert')
@Allow('all', { where: { owner: caller.id } })
export class Letter {
  @Locked() @Field(t.int32, { primary: true }) id!: Locked<number>;
  @Field(t.int32, { auto: 'tenant' }) org!: Locked<number>;
  @Field() owner!: string;
  @Field({ search: true }) text!: string;
  @Field(t.int32, { nullable: true, references: () => Topic, onDelete: 'cascade' }) topicId!: number | null;
}

@Controller({ name: 'places' })
@Secured()
@Crud(Place)
class PlaceController {}

@Controller({ name: 'topics' })
@Secured()
@Crud(Topic)
class TopicController {}

export const API = { controllers: [PlaceController, TopicController], schemas: [Letter] };
export const ANN = { id: 'ann', tenant: 1 };
export const BOB = { id: 'bob', tenant: 1 };
export const EVE = { id: 'eve', tenant: 2 };
export const ALL = { id: 'desk', allTenants: true };

export async function open(role: 'owner' | 'superuser' | 'managed' = 'owner', api: object = API) {
  const urls = await freshDatabase();
  const url =
    role === 'managed' ? await managedUrl(urls.superuserUrl) : role === 'owner' ? urls.url : urls.superuserUrl;
  const served = await serve(api as any, { databases: { default: { url, poolSize: 4 } } });
  const { app } = served;
  const by = (who, work) => app.runAs(who, work) as Promise<any>;
  const query = (who, text: string, values?: unknown[]) => by(who, () => db().query(text, values));
  return {
    ...served,
    ...urls,
    by,
    query,
    /** One field of each row that a text finds. */
    found: async (who, row, search, field = 'id') =>
      (await by(who, () => app.repository<any>(row).find({ search }))).map((each) => each[field]),
    wordTable: async (table: string) =>
      (await query(ALL, `select tablename from pg_tables where tablename ~ '^corbel_search_${table}_'`))[0].tablename,
  };
}

export type Opened = Awaited<ReturnType<typeof open>>;
