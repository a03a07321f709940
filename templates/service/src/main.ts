import { bootstrap } from 'corbel';
import { Api } from './api.js';

const app = await bootstrap(Api);

// The dev script prints a token by itself, and would repeat this on every restart.
if (process.env.NODE_ENV !== 'production' && process.env.npm_lifecycle_event !== 'dev') {
  console.log(`
Try it from this folder, in another terminal:

  TOKEN=$(<<exec>> corbel token --role user --tenant 1)
  curl ${app.url}/notes -H "Authorization: Bearer $TOKEN" -H 'Content-Type: application/json' -d '{"title":"Hello"}'
`);
}
