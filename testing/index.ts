export type { TestClient, TestResponse } from './client.js';
export { must } from './must.js';
export { rowsOf } from './rows-of.js';
export { Journey, Suite } from './suite.js';
export { TestContext, type TestUser } from './test-context.js';
