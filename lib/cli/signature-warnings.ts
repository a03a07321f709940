import { loadControllers } from '../../files/load-controllers.js';
import { BootError } from '../../registry/errors/boot-error.js';
import { Report } from '../../registry/errors/report.js';
import { resolveApp } from '../../registry/resolve/app.js';
import { hiddenFieldRisk, isUntypedWarning } from '../../registry/resolve/untyped-responses.js';
import type { Class } from '../../registry/types/class.js';
import type { Blueprint } from '../bootstrap/blueprint.js';
import { findDisagreements } from '../signatures/findings.js';
import { shown } from './terminal-text.js';

const printable = (text: string): string => text.split('\n').map(shown).join('\n');

/**
 * All the warnings of an app: the blueprint's, and one for each signature that disagrees with its declaration. Where
 * both tell of one untyped response, only the one with the text to write is kept.
 */
export async function signatureWarnings({ app, warnings }: Pick<Blueprint, 'app' | 'warnings'>): Promise<string[]> {
  const findings = await findDisagreements(app);
  const typed = new Set(findings.flatMap(({ typedRoute }) => typedRoute ?? []));
  const isReplaced = (warning: string): boolean => {
    const routes = app.routes.filter((route) => isUntypedWarning(warning, route));
    return routes.length > 0 && routes.every((route) => typed.has(route));
  };
  const risk = typed.size > 0 ? hiddenFieldRisk(app) : undefined;
  const found = findings.map(({ place, where, problem, fix, typedRoute }) =>
    printable(`${place}: ${where} ${problem}.${typedRoute && risk ? ` It ${risk}.` : ''} ${fix}`),
  );
  return [...new Set([...warnings.filter((warning) => !isReplaced(warning)), ...found])];
}

/** The same error, in which the advice for each missing type has become its line and the text to write. */
export async function withExactTypes(error: unknown, api: Class): Promise<unknown> {
  if (!(error instanceof BootError) || !error.mistakes.some(({ code }) => code === 'TYPE_MISSING')) return error;
  const findings = await findDisagreements(await resolveApp(api, new Report(), loadControllers));
  const mistakes = error.mistakes.map((mistake) => {
    const own = findings.filter(({ where, lacksType }) => lacksType && where === mistake.where);
    const fixes = [...new Set(own.map(({ place, fix }) => printable(`${place}: ${fix}`)))];
    return mistake.code === 'TYPE_MISSING' && fixes.length > 0 ? { ...mistake, fix: fixes.join('\n     ') } : mistake;
  });
  // The report may have put warnings after the mistakes.
  const after = error.message.slice(new BootError(error.mistakes).message.length);
  const exact = new BootError(mistakes);
  return Object.assign(exact, { message: exact.message + after });
}
