import type { Command } from 'commander';
import { manifestAbove } from '../../files/package-manifest.js';
import { configured, INPUTS, OUTPUTS, type Paths } from '../../openapi/configured.js';
import { Generator } from '../../openapi/generator.js';
import { serialise } from '../../openapi/serialise.js';
import { documentSettings } from '../ops/document-settings.js';
import { collect } from './collect.js';
import { CommandError } from './command-error.js';
import { describeEntry, findEntry } from './entry.js';

async function exportDocument(
  given: string | undefined,
  flags: Paths & { check?: boolean; saveComments?: boolean },
): Promise<void> {
  const config = configured();
  // Outputs on the command line replace all the configured ones, so that asking for one file writes no other.
  const outputs = flags.saveComments || OUTPUTS.some((name) => flags[name]) ? flags : config;
  const generator = new Generator();
  for (const name of INPUTS) generator[name](flags[name] ?? config[name] ?? []);
  for (const name of OUTPUTS) generator[name](outputs[name] ?? []);
  if (flags.saveComments) generator.saveComments();

  const namesSources = INPUTS.some((name) => flags[name] ?? config[name]);
  const entry =
    given ?? config.entry ?? (namesSources && !manifestAbove()?.corbel?.entry ? undefined : findEntry(undefined));
  if (entry === undefined && !namesSources)
    throw new CommandError('Name the module that exports the @ServerApi class, or sources with --input or --include.');
  if (entry !== undefined) {
    const { app, settings } = await describeEntry(entry);
    generator.withApp({ description: app, settings: documentSettings(app, settings) });
  }

  const hasOutput = flags.saveComments || OUTPUTS.some((name) => outputs[name]);
  if (flags.check && !hasOutput) throw new CommandError('--check needs a file to check. Name it with --output.');
  const document = generator.generate({ check: flags.check });
  if (!hasOutput) process.stdout.write(serialise(document, 'json'));
}

export function addOpenApiCommand(program: Command): void {
  program
    .command('openapi')
    .description('export the OpenAPI document, with no port, database or secret')
    .argument('[entry]', 'the compiled module that exports the @ServerApi class')
    .option('-i, --input <path>', 'a source folder whose doc comments are read', collect)
    .option('-I, --include <file>', 'a YAML or JSON file to merge in', collect)
    .option('-o, --output <file>', 'the full document, as .yaml or .json (default: JSON on standard output)', collect)
    .option('--output-fragments <file>', 'everything but the root, for another project to include', collect)
    .option('--output-schemas <file>', 'only the schemas', collect)
    .option('--output-paths <file>', 'only the paths', collect)
    .option('--save-comments', 'write the doc comments to a file, for a deployment without sources')
    .option('--check', 'write nothing, and fail if an output is stale')
    .action(exportDocument);
}
