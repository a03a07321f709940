import { Allow, caller, Controller, Crud, Field, Schema, Secured, t, TenantRow } from '../../../dist/index.js';
import { serve } from './serve.js';

abstract class Fields extends TenantRow {
  @Field() owner!: string;
  @Field(t.int32) quantity!: number;
}

@Schema('public', { table: 'unwatched' })
class Unwatched extends Fields {}

@Schema('public', { table: 'shared' })
class Shared extends Fields {}

@Schema('public', { table: 'owned' })
@Allow('all', { where: { owner: caller.id } })
class Owned extends Fields {}

@Controller({ name: 'unwatched' })
@Secured()
@Crud(Unwatched)
class UnwatchedController {}

@Controller({ name: 'shared' })
@Secured()
@Crud(Shared, { changes: true })
class SharedController {}

@Controller({ name: 'owned' })
@Secured()
@Crud(Owned, { changes: true })
class OwnedController {}

await serve({ controllers: [UnwatchedController, SharedController, OwnedController] });
