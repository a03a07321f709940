/**
 * The floor plan, from the ground up: for each folder, its sub-folders by floor. A file may import from its own folder
 * and from lower floors. The files that lie directly in one of these folders stand above all its sub-folders.
 */
export const floors = {
  '.': [['registry'], ['decorators', 'files'], ['openapi'], ['lib'], ['testing']],
  registry: [['errors', 'json'], ['syntax'], ['types'], ['records'], ['description'], ['resolve']],
  openapi: [['pieces'], ['scan', 'diff', 'client'], ['compose'], ['records']],
  'openapi/client': [['runtime']],
  'openapi/scan': [['types']],
  lib: [
    ['core'],
    ['values'],
    ['settings'],
    ['http', 'data'],
    ['subject'],
    ['security'],
    ['crud', 'jobs', 'traffic', 'ops', 'monitoring', 'signatures'],
    ['bootstrap'],
    ['cli'],
  ],
  'lib/cli': [['dev']],
  'lib/crud': [['children', 'changes']],
  'lib/data': [
    ['sql'],
    ['columns'],
    ['connection'],
    ['repository', 'typeorm', 'embedded', 'redis'],
    ['schema'],
    ['existing', 'pull'],
  ],
  'lib/data/repository': [
    ['filters'],
    ['rules'],
    ['table'],
    ['reads', 'writes', 'totals'],
    ['history', 'streams', 'changes'],
  ],
  'lib/data/schema': [['files', 'wanted'], ['session'], ['roles', 'plan']],
  'lib/http': [['exchange'], ['input', 'results']],
  'lib/http/input': [['fields']],
  'lib/jobs': [['store']],
  'lib/monitoring': [['tracing']],
  'lib/security': [['tokens', 'sessions']],
  'lib/signatures': [['source'], ['types']],
  'lib/traffic': [['idempotency', 'rate-limits']],
  testing: [['eslint']],
};
