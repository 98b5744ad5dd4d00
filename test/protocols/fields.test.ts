// Sparse rows, computed fields and pages without an exact total, through each protocol.
import { field } from 'siftscope/mikro-orm';
import { withLibrary } from '../entity-query/support/library.js';
import { endpoint } from './support.js';

const test = withLibrary();
const [native, simpleRest, jsonServer, jsonApi] = [undefined, 'simple-rest', 'json-server', 'json-api'].map(
  (protocol) => endpoint(protocol),
);

const reviewCount = field.count('reviewCount', 'reviews');
const selecting = (query) => {
  query.filterBy(reviewCount);
  query.sortBy(reviewCount);
  query.includeBy('author', 'author.country', 'tags');
  query.selectBy('title', reviewCount, 'author.name', 'author.country.name');
  query.selectBy('price', { if: () => false });
};

test('a computed field filters, sorts and is sent in each protocol', async (t, em) => {
  const rows = await em.execute(
    'select book_id, count(*) as n from review group by book_id order by n desc, book_id desc',
  );
  const expected = rows.map((row) => ({ id: row.book_id, reviewCount: Number(row.n) }));
  const asked = 'reviewCount_gte=1&fields=reviewCount';
  t.deepEqual((await native(em, `${asked}&sort=-reviewCount`, selecting)).body.items, expected);
  t.deepEqual((await jsonServer(em, `${asked}&_sort=reviewCount&_order=desc`, selecting)).body, expected);
  const json = 'filter={"reviewCount_gte":1}&sort=["reviewCount","DESC"]&fields=reviewCount';
  t.deepEqual((await simpleRest(em, json, selecting)).body, expected);
  const { body } = await jsonApi(
    em,
    'filter[reviewCount][gte]=1&sort=-reviewCount&fields[books]=reviewCount',
    selecting,
  );
  t.deepEqual(
    body.data,
    expected.map(({ id, ...attributes }) => ({ type: 'books', id: String(id), attributes })),
  );
});

test('a response holds only what selectBy offers, unless the call says otherwise', async (t, em) => {
  const author = { id: 1, name: 'Zadie', country: { id: 2, name: 'Norway' } };
  const sparse = [{ id: 1, title: 'Salt Roads', reviewCount: 2, author }];
  t.deepEqual((await jsonServer(em, 'id=1&_embed=author', selecting)).body, sparse);
  t.deepEqual((await native(em, 'id=1', (query) => query.sifter('id', selecting))).body.items, sparse);
  t.like((await jsonServer(em, '_embed=tags', selecting)).body.issues, [{ param: '_embed' }]);
  t.like((await jsonServer(em, 'id=1', selecting, { sparse: false })).body, [{ note: 'signed' }]);
});

test('fieldsets choose among the fields of selectBy', async (t, em) => {
  const documentFor = async (params) => (await jsonApi(em, `filter[id]=1&${params}`, selecting)).body;
  const [author, country] = [
    { type: 'authors', id: '1' },
    { type: 'countries', id: '2' },
  ];
  const book = { type: 'books', id: '1', relationships: { author: { data: author } } };
  const named = { ...author, attributes: { name: 'Zadie' } };

  const shallow = await documentFor('fields[books]=author&include=author');
  t.deepEqual(
    [shallow.data, shallow.included],
    [[book], [{ ...named, relationships: { country: { data: country } } }]],
  );
  const deep = await documentFor('fields[books]=&fields[authors]=name&fields[countries]=&include=author.country');
  t.deepEqual([deep.data, deep.included], [[{ type: 'books', id: '1' }], [named, country]]);
  const alone = await documentFor('fields[books]=author&include=');
  t.deepEqual([alone.data, alone.included], [[book], []]);

  for (const params of ['fields[books]=price', 'fields[books]=note', 'fields[tags]=name']) {
    t.like((await documentFor(params)).errors, [{ status: '400', code: 'unknown' }], params);
  }
});

test('a field that is named like a relation is an attribute', async (t, em) => {
  const { body } = await jsonApi(em, 'filter[id]=1', (query) => query.selectBy('author.name', { as: 'author' }));
  t.deepEqual(body.data, [{ type: 'books', id: '1', attributes: { author: 'Zadie' } }]);
});

test("the call's includes add to the client's", async (t, em) => {
  const { body } = await jsonApi(em, 'filter[id]=2&include=tags', (query) => query.includeBy('tags'), {
    include: ['author'],
  });
  t.deepEqual(body.included.map(({ type, id }) => `${type} ${id}`).sort(), ['authors 1', 'tags 1']);
});

test('without an exact total, each protocol leads on to the last page and no further', async (t, em) => {
  for (const total of [false, { upTo: 3 }]) {
    for (const [start, least] of [
      [0, 3],
      [2, 5],
      [4, 6],
    ]) {
      const range = await simpleRest(em, `range=[${start},${start + 1}]`, undefined, { total });
      t.is(range.headers['Content-Range'], `books ${start}-${start + 1}/${least}`);
      const count = await jsonServer(em, `_start=${start}&_end=${start + 2}`, undefined, { total });
      t.is(count.headers['X-Total-Count'], String(least));

      const { links, meta } = (await jsonApi(em, `page[offset]=${start}&page[limit]=2`, undefined, { total })).body;
      t.deepEqual([links.next !== null, links.last], [start < 4, null]);
      t.deepEqual(meta, { total: total ? 3 : null, isTotalExact: false });
      const { Link } = (await native(em, `page=${start / 2 + 1}&perPage=2`, undefined, { total })).headers;
      t.deepEqual([Link.includes('"next"'), Link.includes('"last"')], [start < 4, false]);
    }
  }
});
