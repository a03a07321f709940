import { Allow, caller, Field, Locked, Repo, Schema, ServerApi, t, TenantRow } from 'corbel';

export interface Release {
  /** Who may do all with a task: its owner, or an admin too. Without it, the tables have no rules. */
  rule?: 'owner' | 'owner or admin';
  field?: string;
  maxLength?: number;
  isNumber?: boolean;
  isShared?: boolean;
}

/** One release of an app with tasks, and steps that follow them. */
export function tasksApp({ rule, field = 'owner', maxLength = 20, isNumber, isShared }: Release) {
  class Shared {
    @Locked() @Field(t.int32) id!: number;
  }
  const Base = (isShared ? Shared : TenantRow) as typeof Shared;
  class Task extends Base {}
  class Step extends Base {
    @Field(t.int32, { references: () => Task }) taskId!: number;
  }
  (isNumber ? Field(t.int32) : Field(t.string, { maxLength }))(Task.prototype, field);
  for (const row of [Task, Step]) (isShared ? Repo : Schema)()(row);
  if (rule) {
    Allow('all', { where: { [field]: isNumber ? caller.id : { in: [caller.id, "$$ '\\\n-- down"] } } })(Task);
    Allow('all', { via: 'taskId' })(Step);
  }
  if (rule === 'owner or admin') Allow('all', { roles: 'admin' })(Task);
  @ServerApi({ controllers: [], schemas: [Task, Step] })
  class Api {}
  return { Api, Task, Step };
}
