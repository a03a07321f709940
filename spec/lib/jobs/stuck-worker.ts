import { bootstrap } from 'corbel';
import { Api, does, mark } from './workshop.js';

// A worker in a process of its own, whose jobs write and then never finish.
does.job = async (text) => {
  await mark(`${text}, by the stuck worker`);
  console.log('written');
  await new Promise(() => undefined);
};
await bootstrap(Api);
