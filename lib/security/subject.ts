import { usesContext } from '../../registry/description/description.js';
import { Report } from '../../registry/errors/report.js';
import { HttpError } from '../core/http-error.js';
import type { Step } from '../http/exchange/exchange.js';
import type { Opening, Subject } from '../subject/subject.js';
import { Authentication, type Identify } from './authentication.js';
import { CallerHooks } from './caller-hooks.js';
import { CallerWatch } from './caller-watch.js';
import { checkSecurity } from './check-security.js';
import { Credentials } from './credentials.js';
import { securityNeeds } from './needs.js';
import { PlainRouteGuards } from './plain-route-guards.js';
import type { Sessions } from './sessions/sessions.js';

async function openAuthentication(
  opening: Opening,
  { hooks, identify, sessions }: { hooks: CallerHooks; identify?: Identify; sessions?: Sessions },
): Promise<Authentication> {
  const {
    app,
    settings: { jwt },
    log,
  } = opening;
  const tokens = jwt.enabled ? await (await import('./tokens/open-tokens.js')).openTokens(opening) : undefined;
  const { authenticators } = app.hooks;
  const credentials = new Credentials({
    scheme: jwt.scheme,
    tokens,
    authenticators,
    hooks,
    fromSession: sessions?.caller,
  });
  return new Authentication({ credentials, identify, settings: jwt, log });
}

/** A plain route may be a login page, so one whom `@Identify` turns away reaches it all the same, as nobody. */
function identifiedSession(sessions: Sessions, identify: Identify): Step {
  return async (exchange) => {
    await sessions.plainRouteStep(exchange);
    const { principal } = exchange;
    exchange.principal = undefined;
    try {
      exchange.principal = principal && (await identify(principal, exchange));
    } catch (error) {
      if (!(error instanceof HttpError) || error.status >= 500) throw error;
    }
  };
}

export const subject: Subject = {
  check: (declared, report) => checkSecurity(securityNeeds(declared.app, declared.settings), declared, report),

  needsDatabase({ app, settings }) {
    const { sessions } = securityNeeds(app, settings);
    return sessions === 'postgres' ? 'atBoot' : sessions === 'postgres-on-demand' ? 'onDemand' : undefined;
  },

  async open(opening) {
    const { app, settings } = opening;
    const needs = securityNeeds(app, settings);
    const sessions = needs.sessions
      ? await (await import('./sessions/open-sessions.js')).openSessions(needs.sessions, opening)
      : undefined;
    const hooks = new CallerHooks(opening.callHook, app.tenantType);
    const { identify: hook } = app.hooks;
    const identify: Identify | undefined = hook && ((caller, { request }) => hooks.identify(hook, caller, request));

    let making: Promise<Authentication> | undefined;
    const authentication = (): Promise<Authentication> =>
      (making ??= openAuthentication(opening, { hooks, identify, sessions }));
    const atBoot = needs.authenticates ? await authentication() : undefined;
    const guards = new PlainRouteGuards((access) => {
      // The checks before the boot could not see that a plain route would ask for this.
      const report = new Report();
      checkSecurity({ ...needs, authenticates: true }, opening, report);
      report.throwIfAny();
      return authentication().then((made) => made.step(access));
    });

    return {
      parts: [guards, new CallerWatch(authentication, opening.log)],
      plainRouteStep: sessions && (identify ? identifiedSession(sessions, identify) : sessions.plainRouteStep),
      steps: (route) => ({
        withCaller: route.access.kind === 'open' ? [] : [(atBoot as Authentication).callerStep(route.access)],
        beforeGuards: [
          atBoot?.rolesStep(route.access) ?? [],
          sessions && usesContext(route, 'session') ? sessions.step : [],
        ].flat(),
      }),
    };
  },
};
