import {
  Allow,
  caller,
  Controller,
  CurrentUser,
  Field,
  Get,
  InjectRepo,
  Locked,
  Repo,
  Repository,
  Returns,
  Secured,
  t,
  type Principal,
} from '../../../dist/index.js';
import { variant } from '../harness-link.js';
import { serve } from './serve.js';

class Note {
  @Locked() @Field(t.int32, { primary: true }) id!: Locked<number>;
  @Field(t.int32, { auto: 'tenant' }) orgId!: Locked<number>;
  @Field(t.string, { auto: 'createdBy' }) author!: Locked<string>;
  @Field() text!: string;
}

@Repo({ table: 'ruled_notes' })
@Allow('all', { roles: 'ROLE_ADMIN' })
@Allow(['read', 'insert', 'update'], { where: { author: caller.id } })
class RuledNote extends Note {}

/** With the index that the rule brings. */
@Repo({ table: 'open_notes', index: [['author']] })
class OpenNote extends Note {}

const Row = variant.ruled ? RuledNote : OpenNote;

@Controller({ name: 'notes' })
@Secured()
class NoteController {
  constructor(@InjectRepo(Row) private readonly notes: Repository<Note>) {}

  @Get('/<id>')
  @Returns(200, Row)
  one(id: number): Promise<Note | null> {
    return this.notes.get(id);
  }

  // Without the rule, a hand-written condition gives the same page.
  @Get('/')
  @Returns(200, t.array(Row))
  async page(@CurrentUser() user: Principal): Promise<Note[]> {
    return (await this.notes.page(variant.ruled ? {} : { where: { author: user.id } })).items;
  }
}

await serve({ controllers: [NoteController] });
