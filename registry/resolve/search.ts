import { isTextColumn, type Column } from '../description/description.js';
import type { Report } from '../errors/report.js';
import type { Class } from '../types/class.js';

/** Checks the fields of a row that have the option `search`. */
export function checkSearch(row: Class, columns: readonly Column[], hasKey: boolean, report: Report): void {
  for (const column of columns) {
    const { property, hidden, options } = column.field;
    const refuse = (message: string, fix: string): void =>
      report.add('INVALID_TABLE', `${row.name}.${property}`, message, fix);
    if (options.search === undefined || options.search === false) continue;
    if (options.search !== true) refuse('The option search is true or false.', 'Write search: true.');
    else if (hidden)
      refuse('A search would reveal the words of this hidden field.', 'Remove search, or show the field.');
    else if (!isTextColumn(column))
      refuse(`Only text can be searched, and this is ${column.sqlType}.`, 'Remove search, and use a filter.');
    else if (!hasKey) refuse('Only rows with a key can be searched.', 'Mark a field with primary: true.');
  }
}
