import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { Option, type Command } from 'commander';
import { messageOf } from '../../registry/errors/usage-error.js';
import { CommandError } from './command-error.js';
import { dependencyFor, packageRoot } from './own-package.js';
import { currentManager, MANAGERS, runManager, type Manager } from './package-manager.js';

const TEMPLATE = join(packageRoot, 'templates', 'service');

function claimFolder(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw new CommandError(`Cannot make the folder ${folder}: ${messageOf(error)}`);
  }
  if (readdirSync(folder).length > 0) throw new CommandError(`${folder} is not empty. Name a new or an empty folder.`);
}

/** A leading underscore becomes a dot, or before package.json nothing: npm would drop or obey those files while packing. */
function copyTemplate(folder: string, values: Readonly<Record<string, string>>): void {
  for (const path of readdirSync(TEMPLATE, { recursive: true, encoding: 'utf8' }).filter((name) =>
    statSync(join(TEMPLATE, name)).isFile(),
  )) {
    const target = join(folder, path.replace(/^_(?=package|eslint)/, '').replace(/^_/, '.'));
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(
      target,
      readFileSync(join(TEMPLATE, path), 'utf8').replace(
        /<<(\w+)>>/g,
        (placeholder, name: string) => values[name] ?? placeholder,
      ),
    );
  }
}

function installIn(folder: string, manager: Manager): void {
  console.log(`Installing the packages in ${folder}. This can take a minute.`);
  try {
    runManager(manager, MANAGERS[manager].install, folder, 'inherit');
  } catch (error) {
    throw new CommandError(`${messageOf(error)} The project is written, so run ${manager} install there to try again.`);
  }
}

function create(given: string, { install, use: manager }: { install: boolean; use: Manager }): void {
  const folder = resolve(given);
  claimFolder(folder);
  const name =
    basename(folder)
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, '-')
      .replace(/^-|-$/g, '') || 'service';
  copyTemplate(folder, { name, corbel: dependencyFor(folder), manager, exec: MANAGERS[manager].exec });
  if (install) installIn(folder, manager);
  const steps = [
    `cd ${/^[\w./-]+$/.test(given) ? given : JSON.stringify(given)}`,
    ...(install ? [] : [`${manager} install`]),
    `${manager} start      # or ${manager} run dev, which restarts on a change`,
    `${manager} test`,
  ];
  console.log(`\nCreated ${name}. Next:\n\n  ${steps.join('\n  ')}\n`);
}

export function addNewCommand(program: Command): void {
  program
    .command('new')
    .description('create a service')
    .argument('<dir>', 'a new or empty folder')
    .addOption(
      new Option('--use <manager>', 'the package manager').choices(Object.keys(MANAGERS)).default(currentManager()),
    )
    .option('--no-install', 'do not install the packages')
    .action(create);
}
