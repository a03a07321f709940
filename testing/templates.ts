import type { Blueprint } from '../lib/bootstrap/blueprint.js';
import { starting } from '../lib/core/starting.js';
import { configuredAddress, type Address } from '../lib/data/connection/address.js';
import type { ScratchDatabase } from '../lib/data/connection/scratch-database.js';
import { schemaTarget } from '../lib/data/schema/schema-target.js';
import type { Settings } from '../lib/settings/settings.js';
import { parsedUrl } from '../lib/settings/url-credentials.js';
import { DEFAULT_DATABASE } from '../registry/description/description.js';
import { messageOf } from '../registry/errors/usage-error.js';

/** One embedded server and one template a database serve the whole process, because making them takes seconds. */
let embeddedUrl: Promise<string> | undefined;
const templates = new Map<Blueprint, Map<string, Promise<ScratchDatabase>>>();
const toDrop: ScratchDatabase[] = [];

async function startEmbedded(): Promise<string> {
  const { EmbeddedPostgres } = await import('../lib/data/embedded/embedded-postgres.js');
  const server = await EmbeddedPostgres.startTemporary();
  // It stops and removes its folder by itself when this process ends, however that happens.
  return server.urlOf('tests').finally(() => server.unref());
}

/** Removes the templates that were made on a server that stays. */
export async function dropTemplates(): Promise<void> {
  if (toDrop.length > 0) templates.clear();
  const drop = (template: ScratchDatabase): Promise<void> =>
    template
      .drop()
      .catch((error: unknown) => console.error(`The test database ${template.name} is left: ${messageOf(error)}`));
  await Promise.all(toDrop.splice(0).map(drop));
}

/** A database's `tls` and `password` are for its own server and role, and must not be sent to another. */
function testServer(settings: Settings, name: string): Address | undefined {
  const [own, url] = [configuredAddress(settings, name), settings.environment.CORBEL_TEST_DATABASE_URL];
  if (!url) return own;
  const [ours, theirs] = [own?.url ?? '', url].map(parsedUrl);
  if (!own || !ours?.host || ours.host !== theirs?.host) return { url };
  return { ...own, url, password: ours.username === theirs.username ? own.password : undefined };
}

async function makeTemplate(blueprint: Blueprint, names: readonly string[]): Promise<ScratchDatabase> {
  const [{ ScratchDatabase }, { prepareSchema }] = await Promise.all([
    import('../lib/data/connection/scratch-database.js'),
    import('../lib/data/schema/prepare-schema.js'),
  ]);
  const configured = testServer(blueprint.settings, names[0] ?? '');
  const template = await ScratchDatabase.create(configured ?? { url: await (embeddedUrl ??= startEmbedded()) });
  if (configured && toDrop.push(template) === 1) process.once('beforeExit', () => void dropTemplates());
  for (const name of names) await prepareSchema(schemaTarget(name, template.address, blueprint), false);
  return template;
}

/** The names of an app's databases. Names with one URL are one database, and stay together. */
export function databaseGroups({ app, databases, subjects, settings }: Blueprint): string[][] {
  const names = new Set(databases.map(({ name }) => name));
  if (subjects.some((subject) => subject.needsDatabase?.({ app, settings }))) names.add(DEFAULT_DATABASE);
  const groups = new Map<string, string[]>();
  for (const name of names) {
    const key = settings.databases[name]?.url ?? name;
    groups.set(key, [...(groups.get(key) ?? []), name]);
  }
  return [...groups.values()];
}

/** An empty, migrated database for one of an app's groups of names. */
export function cloneDatabase(blueprint: Blueprint, names: readonly string[]): Promise<ScratchDatabase> {
  const name = names.join(' and ');
  const ofApp = templates.get(blueprint) ?? new Map<string, Promise<ScratchDatabase>>();
  const template = ofApp.get(name) ?? makeTemplate(blueprint, names);
  templates.set(blueprint, ofApp.set(name, template));
  const fix =
    'Tests need a server on which their role may create databases. Name one in CORBEL_TEST_DATABASE_URL, or set no URL to use the embedded one.';
  return starting(`the test database for ${name}`, fix, async () => (await template).clone());
}
