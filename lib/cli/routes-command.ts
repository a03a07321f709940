import type { Command } from 'commander';
import type { Access } from '../../registry/description/description.js';
import { describeEntry, ENTRY_HELP } from './entry.js';
import { inColumns } from './terminal-text.js';

function callersOf(access: Access): string {
  if (access.kind !== 'secured') return access.kind === 'open' ? 'public' : 'public, login optional';
  return access.rules.map(({ text }) => text).join(' and ') || 'any authenticated caller';
}

async function routes(entry: string | undefined, { json }: { json?: boolean }): Promise<void> {
  const { app } = await describeEntry(entry);
  const listed = app.routes
    .map(({ method, path, label, access, guards }) => ({
      method: method === '*' ? 'ANY' : method,
      path: path.text,
      handler: label,
      access: callersOf(access),
      guards: guards.length,
    }))
    .sort((a, b) => (a.path === b.path ? 0 : a.path < b.path ? -1 : 1));
  if (json) return console.log(JSON.stringify(listed, null, 2));
  const rows = [
    ['METHOD', 'PATH', 'HANDLER', 'WHO'],
    ...listed.map(({ method, path, handler, access, guards }) => [
      method,
      path,
      handler,
      guards > 0 ? `${access}, past ${guards} guard(s)` : access,
    ]),
  ];
  console.log(inColumns(rows).join('\n'));
}

export function addRoutesCommand(program: Command): void {
  program
    .command('routes')
    .description('list the routes, and who may call each')
    .argument('[entry]', ENTRY_HELP)
    .option('--json', 'print JSON')
    .action(routes);
}
