import { Field, History, Schema, ServerApi, t, TenantRow } from 'corbel';

/** Each field's type, by its name in `t` or as itself, and its options. */
export type Fields = Record<string, [type: any, options?: object]>;

/** One release of an app with the table `notes`. */
export function notesApp(fields: Fields, { history = false } = {}) {
  class Note extends TenantRow {}
  for (const [name, [type, options]] of Object.entries(fields))
    Field(typeof type === 'string' ? t[type] : type, options)(Note.prototype, name);
  Schema('public', { table: 'notes' })(Note);
  if (history) History()(Note);
  @ServerApi({ controllers: [], schemas: [Note] })
  class Api {}
  return { Api, Note };
}
