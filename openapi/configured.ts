import { manifestAbove } from '../files/package-manifest.js';
import { absolutePaths } from '../files/path-list.js';
import { Report } from '../registry/errors/report.js';

export const INPUTS = ['input', 'include'] as const;
export const OUTPUTS = ['output', 'outputFragments', 'outputSchemas', 'outputPaths'] as const;

export type Paths = Partial<Record<(typeof INPUTS)[number] | (typeof OUTPUTS)[number], string[]>>;

/** `corbel.openapi` of package.json, with its paths made absolute. */
export function configured(): Paths & { entry?: string } {
  const { folder, corbel } = manifestAbove() ?? {};
  const config = corbel?.openapi ?? {};
  const report = new Report();
  report.checkOptions('package.json', 'corbel.openapi', config, ['entry', ...INPUTS, ...OUTPUTS]);
  for (const [key, value] of Object.entries(config)) {
    if (![value].flat().every((path) => typeof path === 'string'))
      report.add(
        'INVALID_OPTION',
        'package.json',
        `corbel.openapi.${key} must be a path or a list of paths.`,
        'Write it as text.',
      );
  }
  report.throwIfAny();
  const { entry, ...rest } = Object.fromEntries(
    Object.entries(config).map(([key, value]) => [key, absolutePaths(value as string[], folder)]),
  );
  return { ...rest, entry: entry?.[0] };
}
