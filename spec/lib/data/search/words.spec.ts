import { randomBytes } from 'node:crypto';
import { expect } from 'chai';
import { Field, Repo, t } from 'corbel';
import { bootError, rejection } from '../../../support/serve.js';
import { ANN, open, Place, Topic, type Opened } from './rows.js';

/** A name, the texts that find it, and texts that do not. */
const CASES: [string, string[], string[]][] = [
  ['Café Zürich', ['zurich CAF', 'ZÜR', 'cafe\u0301', ' z  c ', 'caf café'], ['afe', 'zurich bar', 'cafes']],
  ['Cre\u0300me bru\u0302le\u0301e', ['crème BRÛLÉE', 'brulee'], ['me']],
  ['Straße GROẞ', ['STRASSE', 'straß', 'gross'], ['strase']],
  ['Søren Łódź Đặng Æsir Œuvre Þór', ['soren lodz dang aesir oeuvre thor', 'SØ łó đa æ'], []],
  ['İstanbul Diyarbakır', ['istanbul', 'ISTANBUL DIYARBAKIR', 'ıst'], []],
  ['ΟΔΥΣΣΕΎΣ', ['οδυσσευς', 'οδυς', 'Οδύσ'], []],
  ['Ёлка Москва', ['елка МОСК'], ['осква']],
  ['ＡＢＣ１２３ ﬁnance ｶﾀｶﾅ', ['abc123', 'fin', 'カタ'], []],
  ['किताब', ['कि', 'किताब'], ['कु', 'ताब', 'कत']],
  ['مُحَمَّد، שָׁלוֹם', ['محمد', 'שלום'], []],
  ['株式会社東京タワーの近く', ['東京', 'タワ', '会社 東京タワー'], ['大阪', 'ワー']],
  ['서울특별시', ['서우', '서울'], ['특별']],
  ["O'Brien d’Arc", ["o'brien", 'O’Bri', 'brien', "d'arc"], ['obrien']],
  ['A-1042', ['a-1042', 'A-10', '1042', 'a 1042'], ['042', 'a1042']],
  ['ann.lee@example.com', ['ann.lee@example.com', 'ann.lee@ex', 'example'], ['ann.lee@example.org']],
  [
    '100% a_b c\\d "e" f&g',
    ['100%', 'a_b', 'c\\d', '"e', '!f | g:*', 'f\0g', 'f\ud800'],
    ['%', '_', '1_0', '%00', '*'],
  ],
  ['co\u00adoperate🎉party', ['cooperate party'], ['operate', '🎉']],
];

describe('search', () => {
  let api: Opened;
  let places;
  let lastTenant = 100;
  const newCaller = () => ({ id: 'ann', tenant: ++lastTenant });
  before(async () => {
    api = await open();
    places = api.app.repository(Place);
  });

  for (const [name, finding, missing] of CASES)
    it(`finds ${name} by the starts of its words`, async () => {
      const who = newCaller();
      await api.by(who, () => places.insertMany([{ name }, { name: 'xyz' }]));
      for (const text of finding) expect(await api.found(who, Place, text, 'name'), text).to.eql([name]);
      for (const text of missing) expect(await api.found(who, Place, text), text).to.eql([]);
    });

  it('takes words from all searchable fields and no others, and blank text as no condition', async () => {
    const who = newCaller();
    const { id } = await api.by(who, () => places.insert({ name: 'Odeon', city: 'Bern', code: 'k9', secret: 'pin' }));
    for (const text of ['ber ode', '', ' \t\n', null, undefined])
      expect(await api.found(who, Place, text)).to.eql([id]);
    for (const text of ['k9', 'pin', 'odeonbern']) expect(await api.found(who, Place, text)).to.eql([]);
  });

  it('stores and finds long words and huge texts', async () => {
    const who = newCaller();
    const long = randomBytes(5000).toString('hex');
    const names = [long, `${'ünd so '.repeat(40_000)}end`, `a${'\u0f72\u0f71'.repeat(100_000)} marks`];
    const rows = await api.by(who, () => places.insertMany(names.map((name) => ({ name }))));
    for (const [at, text] of [long.slice(0, 1000), 'end und', 'marks'].entries())
      expect(await api.found(who, Place, text)).to.eql([rows[at].id]);
  });

  it('refuses too much text, and what is not text', async () => {
    const words = (count) => Array.from({ length: count }, (_, n) => `w${n}`).join(' ');
    expect(await api.found(ANN, Place, words(32))).to.eql([]);
    for (const text of [words(33), 'a'.repeat(1001), ['a'], 5]) {
      const { code, errors } = await rejection(api.found(ANN, Place, text));
      expect([code, errors[0].path]).to.eql(['INVALID_INPUT', 'search']);
    }
    expect((await rejection(api.found(ANN, Topic, ''))).message).to.include('Topic cannot be searched');
  });

  it('goes with a filter, an order, a cursor, a stream, a count and removal', () =>
    api.by(newCaller(), async () => {
      const names = ['tea 1', 'tea 2', 'tea 3', 'tea 4', 'tea 5', 'coffee'];
      const rows = await places.insertMany(names.map((name) => ({ name })));
      await places.remove(rows[0].id);
      const where = { or: [{ name: { gt: 'tea 4' } }, { name: { lt: 'tea 4' } }] };
      const query = { search: 'te', where, order: '-name', limit: 2 };
      const first = await places.page(query);
      const second = await places.page({ ...query, cursor: first.next });
      expect([...first.items, ...second.items].map(({ name }) => name)).to.eql(['tea 5', 'tea 3', 'tea 2']);
      expect(second.next).to.equal(null);
      expect((await places.findOne({ search: '3 t' })).name).to.equal('tea 3');
      const streamed = [];
      for await (const { name } of places.stream({ search: 'tea', where })) streamed.push(name);
      expect(streamed).to.eql(['tea 2', 'tea 3', 'tea 5']);
      expect(await places.count(where, { search: 'tea' })).to.equal(3);
      expect(await places.count(undefined, { search: 'tea', withDeleted: true })).to.equal(5);
    }));

  it('is a parameter of a @Crud list, unless the row has nothing to search', async () => {
    const http = api.as(newCaller());
    const items = async (path) => (await http.get(path)).body.items;
    for (const name of ['Café Zürich', 'Bar']) await http.post('/places', { name });
    expect((await items('/places?search=zurich+CAF&sort=name')).map(({ name }) => name)).to.eql(['Café Zürich']);
    expect(await items('/places?search=')).to.have.length(2);
    expect(await items('/places?search=bar%00')).to.have.length(1);
    expect(await items('/places?search=bar&name=Other')).to.eql([]);
    expect((await http.get(`/places?search=${'a'.repeat(1001)}`)).status).to.equal(400);

    for (const topic of [
      { id: 1, search: 'ab' },
      { id: 2, search: 'a' },
    ])
      await http.post('/topics', topic);
    expect(await items('/topics?search=a')).to.eql([{ id: 2, search: 'a' }]);
    const { paths } = (await api.get('/openapi.json')).body;
    const parameter = (path) => paths[path].get.parameters.find(({ name }) => name === 'search');
    expect(parameter('/places').description).to.include('`name` or `city`');
    expect(parameter('/topics').description).to.include('operators');
  });

  it('stops the boot on a field that cannot be searched', async () => {
    @Repo()
    class Wrong {
      @Field({ search: true, hidden: true }) pin!: string;
      @Field(t.int32, { search: true }) size!: number;
      @Field({ search: true }) name!: string;
    }
    const { mistakes } = await bootError({ controllers: [], schemas: [Wrong] });
    expect(mistakes.map(({ where, message }) => `${where}: ${message}`)).to.have.members([
      'Wrong.pin: A search would reveal the words of this hidden field.',
      'Wrong.size: Only text can be searched, and this is integer.',
      'Wrong.name: Only rows with a key can be searched.',
    ]);
  });
});
