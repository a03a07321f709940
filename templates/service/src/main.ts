import { bootstrap } from 'corbel';
import { Api } from './api.js';

const app = await bootstrap(Api);

if (process.env.NODE_ENV !== 'production') {
  console.log(`
Try it from this folder, in another terminal:

  TOKEN=$(<<exec>> corbel token --role user --tenant 1)
  curl ${app.url}/notes -H "Authorization: Bearer $TOKEN" -H 'Content-Type: application/json' -d '{"title":"Hello"}'
`);
}
