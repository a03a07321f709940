import { InvalidArgumentError, type Command } from 'commander';
import { loadControllers } from '../../files/load-controllers.js';
import type { TenantType } from '../../registry/description/description.js';
import { Report } from '../../registry/errors/report.js';
import type { AnyTenant } from '../../registry/records/principal.js';
import { resolveApp } from '../../registry/resolve/app.js';
import { withClaim, type Claims } from '../core/claim-paths.js';
import { claimedTenant, isJudgedTenant } from '../core/tenant.js';
import { signToken } from '../security/tokens/sign-token.js';
import { collect } from './collect.js';
import { CommandError, MISUSED } from './command-error.js';
import { ENTRY_HELP } from './entry.js';
import { appInCode, settingsOf, type AppInCode } from './unbuilt-app.js';

interface TokenFlags {
  id: string;
  role?: string[];
  tenant?: string;
  claim?: Claims;
  expiresIn: number;
}

const WHOLE_NUMBER = /^\d{1,10}$/;

function wholeNumber(text: string): number {
  if (!WHOLE_NUMBER.test(text)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

/** Digits stay text, since a rule reads them as a number too, and would not read a number as text. */
function addClaim(text: string, claims: Claims = {}): Claims {
  const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError('Write it as name=value.');
  try {
    return withClaim(claims, name, /^([[{"]|(true|false)$)/.test(value) ? JSON.parse(value) : value);
  } catch {
    throw new InvalidArgumentError('A value that starts with [, { or " must be JSON.');
  }
}

async function tenantTypeOf(app: AppInCode, tenant: string | undefined): Promise<TenantType> {
  if (tenant === undefined || app === 'none') return 'integer';
  // Either guess gives a claim that an app reads as this tenant, if it can have such a tenant at all.
  if (app === 'unbuilt') return isJudgedTenant(claimedTenant(tenant, 'integer'), 'integer') ? 'integer' : 'text';
  // The app's mistakes are for its boot to report, and do not stand in the way of a token.
  return (await resolveApp(app.api, new Report(), loadControllers)).tenantType;
}

function tenantFrom(text: string | undefined, type: TenantType): AnyTenant | undefined {
  if (text === undefined || type !== 'integer') return text;
  if (WHOLE_NUMBER.test(text)) return Number(text);
  throw new CommandError(
    '--tenant must be a whole number. For text or a UUID, name the entry of an app that has such tenant columns.',
    MISUSED,
  );
}

async function token(entry: string | undefined, flags: TokenFlags): Promise<void> {
  const { id, role = [], tenant, claim: claims, expiresIn } = flags;
  const report = new Report();
  const app = await appInCode(entry);
  const settings = await settingsOf(app, report);
  if (settings.isProduction) throw new CommandError('Development tokens are not made in production.');
  report.throwIfAny();
  const tenantType = await tenantTypeOf(app, tenant);
  const who = { id, tenant: tenantFrom(tenant, tenantType), roles: role.flatMap((roles) => roles.split(',')), claims };
  console.log(signToken({ settings, tenantType }, who, { expiresInSeconds: expiresIn }));
}

export function addTokenCommand(program: Command): void {
  program
    .command('token')
    .description('print a development token that the app in this folder accepts')
    .argument('[entry]', ENTRY_HELP)
    .option('-r, --role <role>', 'a role; repeat it for more', collect)
    .option('-t, --tenant <tenant>', "the tenant: a number, text or a UUID, as the app's tenant columns are")
    .option('--claim <name=value>', 'a claim, as text or JSON; repeat it for more', addClaim)
    .option('--id <id>', 'the subject', 'developer')
    .option('--expires-in <seconds>', 'how long it lasts', wholeNumber, 86_400)
    .action(token);
}
