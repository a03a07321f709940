import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Command } from 'commander';
import { readTextFile } from '../../files/text-file.js';
import { CLIENT_MARK, clientFile } from '../../openapi/client/client-file.js';
import { Generator } from '../../openapi/generator.js';
import { messageOf } from '../../registry/errors/usage-error.js';
import { documentSettings } from '../ops/document-settings.js';
import { CommandError, MISUSED } from './command-error.js';
import { describeEntry, ENTRY_HELP } from './entry.js';

function onFile<T>(verb: string, file: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new CommandError(`Cannot ${verb} ${file}: ${messageOf(error)}`);
  }
}

async function writeClient(entry: string | undefined, { out, check }: { out: string; check?: boolean }): Promise<void> {
  if (!/(?<!\.d)\.[cm]?ts$/.test(out))
    throw new CommandError(`--out must name a TypeScript file, such as client.ts, and is "${out}".`, MISUSED);
  const { app, settings: all } = await describeEntry(entry);
  const settings = documentSettings(app, all);
  const text = clientFile(new Generator().withApp({ description: app, settings }).generate(), settings.scheme);
  if (text === undefined) throw new CommandError('The app has no operations, so there is no client to write.');

  const present = existsSync(out) ? onFile('read', out, () => readTextFile(out)) : undefined;
  // Left alone, the file does not set off a watcher's build.
  if (present === text) return console.log(`${out} is up to date.`);
  if (check)
    throw new CommandError(
      `${out} is ${present === undefined ? 'missing' : 'stale'}. Run this command without --check, and commit the file.`,
    );
  if (present?.trim() && !present.includes(CLIENT_MARK))
    throw new CommandError(`${out} was not written by corbel client, so it is left as it is. Name another file.`);
  onFile('write', out, () => {
    mkdirSync(dirname(out), { recursive: true });
    writeFileSync(out, text);
  });
  console.log(`Wrote ${out}.`);
}

export function addClientCommand(program: Command): void {
  program
    .command('client')
    .description('write a typed client as one TypeScript file, for browsers and Node')
    .argument('[entry]', ENTRY_HELP)
    .requiredOption('-o, --out <file>', 'the file to write, such as web/client.ts')
    .option('--check', 'write nothing, and fail if the file is missing or stale')
    .action(writeClient);
}
