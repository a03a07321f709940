import { parseArgs } from 'node:util';

const COUNTS = {
  rounds: { fallback: 3, max: 100, about: 'rounds, of which the median is reported' },
  seconds: { fallback: 4, max: 600, about: 'seconds of measured load on each route in each round' },
  warmup: { fallback: 5, max: 600, about: 'seconds of unmeasured load before that' },
  connections: { fallback: 50, max: 1000, about: 'open connections in http, data, history and memory' },
  rows: {
    min: 1000,
    max: 10_000_000,
    about: 'rows in data (100000) and in rules, paging, search, exports, history and migration (1000000)',
  },
  requests: { fallback: 1_000_000, max: 100_000_000, about: 'requests in memory' },
};

export function usage(suites) {
  const line = (name, about) => `  ${name.padEnd(18)}${about}`;
  return [
    'Usage: npm run bench -- [suite ...] [options]\n\nSuites (all, if none is named):',
    ...Object.entries(suites).map(([name, { title }]) => line(name, title)),
    '\nOptions:',
    ...Object.entries(COUNTS).map(([name, { about, fallback }]) =>
      line(`--${name} N`, fallback ? `${about} (${fallback})` : about),
    ),
    line('--servers a,b', 'only these servers, as the tables name them'),
    line('--routes a,b', 'only these routes; in boot and dev, these numbers of routes'),
    line('--profile', 'run the one server in --servers once, with --cpu-prof, writing to bench/build/profiles'),
    '\nTables go to stdout, and progress to stderr.',
  ].join('\n');
}

export function count(label, text, { min = 1, max }) {
  const value = Number(text);
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw new Error(`${label} must be an integer from ${min} to ${max}.`);
}

/** The items with the wanted names, or all of them if none was asked for. */
export function chosen(kind, items, wanted) {
  const names = items.map(({ name }) => name);
  const unknown = wanted?.find((name) => !names.includes(name));
  if (unknown !== undefined) throw new Error(`There is no ${kind} "${unknown}" here. Choose from ${names.join(', ')}.`);
  return items.filter(({ name }) => wanted?.includes(name) ?? true);
}

export function readOptions(suiteNames) {
  const texts = [...Object.keys(COUNTS), 'servers', 'routes'].map((name) => [name, { type: 'string' }]);
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { ...Object.fromEntries(texts), profile: { type: 'boolean' }, help: { type: 'boolean' } },
  });
  const suites = suiteNames.map((name) => ({ name }));
  const options = {
    ...values,
    suites: chosen('suite', suites, positionals.length > 0 ? positionals : undefined).map(({ name }) => name),
    servers: values.servers?.split(','),
    routes: values.routes?.split(','),
  };
  for (const [name, rule] of Object.entries(COUNTS))
    options[name] = values[name] === undefined ? rule.fallback : count(`--${name}`, values[name], rule);
  if (options.profile && options.servers?.length !== 1) throw new Error('--profile needs one server in --servers.');
  return options.profile ? { ...options, rounds: 1 } : options;
}
