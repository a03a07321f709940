import { existsSync } from 'node:fs';
import type { Report } from '../../registry/errors/report.js';
import { ownRecord } from '../../registry/records/records.js';
import { loadSettings } from '../settings/load-settings.js';
import type { Settings } from '../settings/settings.js';
import { Codecs } from '../values/codecs.js';
import { findEntry, loadEntry, type Entry } from './entry.js';

// For the commands that work before the first build, or with no app at all.

export type AppInCode = Entry | 'unbuilt' | 'none';

export async function appInCode(entry: string | undefined): Promise<AppInCode> {
  const path = findEntry(entry);
  if (path === undefined) return 'none';
  if (entry !== undefined || existsSync(path)) return loadEntry(path);
  console.error(`warning: ${path} is not built yet, so any settings in its code are left out.`);
  return 'unbuilt';
}

export function settingsOf(app: AppInCode, report: Report): Promise<Settings> {
  const built = typeof app === 'object' ? app : undefined;
  const defaults = built && ownRecord(built.api)?.app?.settings;
  return loadSettings(built?.settings ?? {}, { defaults }, new Codecs(), report);
}
