import { DEFAULT_DATABASE, type AppDescription, type Table } from '../../../registry/description/description.js';
import type { Settings } from '../../settings/settings.js';
import type { Address } from '../connection/address.js';
import { migrationsFolder } from './migration-files.js';
import type { Wanted } from './wanted/wanted.js';

/** One database with what should be in it. */
export interface SchemaTarget extends Address {
  readonly name: string;
  readonly tables: readonly Table[];
  /** Corbel's own, which belong to no row class. */
  readonly ownTables: readonly Wanted[];
  readonly folder: string;
}

export interface SchemaSource {
  readonly app: AppDescription;
  readonly settings: Settings;
  readonly ownTables: readonly Wanted[];
}

export function schemaTarget(name: string, address: Address, { app, settings, ownTables }: SchemaSource): SchemaTarget {
  return {
    ...address,
    name,
    tables: app.tables.filter(({ database }) => database === name),
    ownTables: name === DEFAULT_DATABASE ? ownTables : [],
    folder: migrationsFolder(settings.migrationsDir, name),
  };
}
