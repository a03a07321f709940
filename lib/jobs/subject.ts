import type { Subject } from '../subject/subject.js';

export const subject: Subject = {
  needsDatabase: () => 'atBoot',
  open: () => ({}),
};
