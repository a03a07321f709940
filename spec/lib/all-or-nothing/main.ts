import { bootstrap } from 'corbel';
import { Api } from './app.js';

await bootstrap(Api);
