import { expect } from 'chai';
import { Controller, Crud, Field, Locked, Public, Repo, t } from 'corbel';
import { sql } from '../../../support/postgres.js';
import { openShop } from '../../../support/shop-rows.js';

@Repo({ table: 'albums', managed: false })
class Album {
  @Locked() @Field(t.int64) id: number;
  @Field(t.dateTime, { auto: 'updatedAt' }) updatedAt: Date;
  @Field(t.string) title: string;
}

@Repo({ table: 'tracks', managed: false })
class Track {
  @Locked() @Field(t.int32) id: number;
  @Field(t.bigint, { references: () => Album }) albumId: string;
  @Field(t.enum(['a', 'b'])) side: string;
  @Field(t.array(t.string)) artists: string[];
}

@Controller({ name: 'albums' })
@Public()
@Crud(Album, { children: { tracks: Track } })
class Albums {}

const TABLES = `
CREATE TYPE side AS ENUM ('a', 'b');
CREATE TABLE albums (id bigserial PRIMARY KEY, updated_at timestamptz(3) NOT NULL, title text NOT NULL);
CREATE TABLE tracks (id serial PRIMARY KEY, album_id bigint NOT NULL REFERENCES albums, side side NOT NULL, artists text[] NOT NULL)`;

describe('children in tables that are older than the app', () => {
  it('are updated together, whatever the types of their columns', async () => {
    const shop = await openShop({ controllers: [Albums] }, { prepare: ({ url }) => sql(url, TABLES) });
    const track = { side: 'a', artists: ['x'] };
    const { body: album } = await shop.post('/albums', { title: 'One', tracks: [track, track] });
    const tracks = [
      { ...album.tracks[0], side: 'b' },
      { ...album.tracks[1], artists: ['y, z'] },
    ];
    const { body, text } = await shop.patch('/albums/1', { ...album, tracks });
    expect(body.tracks, text).to.deep.equal(tracks);
    expect(body.updatedAt).not.to.equal(album.updatedAt);
    expect((await shop.get('/albums')).body.items).to.deep.equal([body]);
  });
});
