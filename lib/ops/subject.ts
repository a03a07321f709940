import { builtInAccess } from '../settings/endpoint-access.js';
import type { Subject } from '../subject/subject.js';
import { warnOfSharedPaths } from './built-in.js';
import { directLogger } from './create-logger.js';
import { documentEndpoints } from './docs.js';
import { healthEndpoints } from './health.js';
import { metricsEndpoint } from './metrics.js';
import { requestObserver } from './observer.js';
import { RequestMetrics } from './request-metrics.js';

export const subject: Subject = {
  check: ({ settings }, report) => warnOfSharedPaths(settings, report),
  open: ({ settings, document, log, resources }) => ({
    serve({ healthChecks, gauges, countInFlight }) {
      const metrics = new RequestMetrics();
      const routes = [
        ...documentEndpoints(document, settings),
        ...healthEndpoints(healthChecks, () => resources.isClosing),
        metricsEndpoint(metrics, countInFlight, gauges),
      ].flatMap(({ group, suffix, serve }) => {
        const access = builtInAccess(group, settings);
        return access ? { path: settings.endpoints[group].path + suffix, access, serve } : [];
      });
      return { routes, observe: requestObserver(metrics, directLogger(log), settings) };
    },
  }),
};
