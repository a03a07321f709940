import type { Subject } from '../subject/subject.js';
import { openJobStore } from './store/job-store.js';
import { jobTables } from './store/tables.js';

export const subject: Subject = {
  tables: (_declared, report) => jobTables(report),
  async open(opening) {
    const { gauges } = await openJobStore(opening);
    return { gauges };
  },
};
