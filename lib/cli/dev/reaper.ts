// A process of its own, which ends the children of `corbel dev` if that is killed. Each line of its input lists the
// process groups that are alive, and the input closes when `corbel dev` is gone.
import { createInterface } from 'node:readline';
import { endGroup } from './process-group.js';

let groups: number[] = [];
for await (const line of createInterface({ input: process.stdin })) groups = JSON.parse(line) as number[];
await Promise.all(groups.map(endGroup));
