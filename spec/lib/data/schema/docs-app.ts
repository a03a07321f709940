import { Field, History, Locked, Repo, ServerApi, t } from 'corbel';

/** Each field's scalar type and options. */
export type DocFields = Record<string, [string, object]>;

/** An app with one `@Repo` table, `docs`, which has an id and these fields. */
export function docsApp(fields: DocFields, { history = false } = {}) {
  @Repo({ table: 'docs' })
  class Doc {
    @Locked() @Field(t.int32) id!: number;
  }
  for (const [name, [type, options]] of Object.entries(fields)) Field(t[type], options)(Doc.prototype, name);
  if (history) History()(Doc);
  @ServerApi({ schemas: [Doc] })
  class Api {}
  return { Api, Doc };
}

/** The same app, as a module for the `corbel` command. */
export const docsModule = (fields: DocFields, options = {}) =>
  `import { docsApp } from '${import.meta.url}'; export const { Api } = docsApp(${JSON.stringify(fields)}, ${JSON.stringify(options)});`;
