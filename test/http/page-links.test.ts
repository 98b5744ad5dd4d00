import { validateHeaderValue } from 'node:http';
import test from 'ava';
import * as fc from 'fast-check';
import { Query } from 'siftscope';
import { linkHeader, pageLinks } from 'siftscope/http';
import { answer, idsOf, Users } from './users.js';

const linksAt = async (...request) => pageLinks(...(await answer(...request)));
const nextOf = (url, options) => pageLinks(new Query(), { page: 1, pages: 2 }, url, options).next;

test('a page in the middle has all four links', async (t) => {
  t.deepEqual(await linksAt('/users?page=3&id_lteq=50&per_page=10'), {
    first: '/users?id_lteq=50&per_page=10&page=1',
    prev: '/users?id_lteq=50&per_page=10&page=2',
    next: '/users?id_lteq=50&per_page=10&page=4',
    last: '/users?id_lteq=50&per_page=10&page=5',
  });
});

test('at the ends, past the end and without rows, no link leads to a page that is not there', async (t) => {
  t.like(await linksAt('/?id_lteq=50'), { prev: null, next: '/?id_lteq=50&page=2' });
  t.like(await linksAt('/?id_lteq=50&page=3'), { prev: '/?id_lteq=50&page=2', next: null });
  t.like(await linksAt('/?id_lteq=50&page=9'), { prev: '/?id_lteq=50&page=3', next: null });
  t.deepEqual(await linksAt('/?id=0'), { first: '/?id=0&page=1', prev: null, next: null, last: '/?id=0&page=1' });
});

const Renamed = Users.define((query) => query.configure({ keys: { page: 'p', after: 'from', before: 'until' } }));

for (const method of ['page', 'cursorPage']) {
  for (const [keys, queryClass] of Object.entries({ usual: Users, configured: Renamed })) {
    test(`the links of ${method}() walk all rows and back, with the ${keys} keys`, async (t) => {
      const start = '/users?role=admin&role=manager&filter[id][lt]=200&sort=-name&perPage=9';
      const walk = async (url, relation) => {
        const answered = await answer(url, queryClass, method);
        const link = pageLinks(...answered)[relation];
        return [{ url, ids: idsOf(answered[1]) }, ...(link ? await walk(link, relation) : [])];
      };
      const onwards = await walk(start, 'next');
      const back = await walk(onwards.at(-1).url, 'prev');
      const [, all] = await answer(start.replace('perPage=9', 'perPage=200'));
      const rows = (pages) => pages.flatMap(({ ids }) => ids);
      t.true(onwards.length > 2);
      t.deepEqual(rows(onwards), idsOf(all));
      t.deepEqual(rows(back.toReversed()), idsOf(all));
    });
  }
}

test('the first link of a cursor page has no cursor, and there is no last', async (t) => {
  const { next } = await linksAt('/users', Users, 'cursorPage');
  t.like(await linksAt(next, Users, 'cursorPage'), { first: '/users', last: null });
  const bare = await linksAt('', Users, 'cursorPage');
  t.like(await linksAt(bare.next, Users, 'cursorPage'), { first: '?' });
});

test('other params stay as they were sent', (t) => {
  const others = 'id=1&id=2&tags[]=a+b&filter%5Bor%5D[0][name]=%C3%A9&flag&blank=&sort=a,-b&pages=2&filter[page]=7';
  t.is(nextOf(`/users?page=1&${others}#top`), `/users?${others}&page=2`);
});

test('each spelling of the page is replaced', (t) => {
  t.is(nextOf('/?page=1&page[]=1&%70age=1&page%5B0%5D=1&page'), '/?page=2');
});

test('a link names a host only if it is given a base', (t) => {
  t.is(nextOf('https://user@other.example/users?a=1'), '/users?a=1&page=2');
  t.is(nextOf(new URL('http://other.example')), '/?page=2');
  t.is(nextOf('a=1'), '?a=1&page=2');
  t.is(nextOf('/users', { base: 'https://api.example/v1/' }), 'https://api.example/v1/users?page=2');
  t.is(
    nextOf('//other.example', { base: new URL('https://api.example') }),
    'https://api.example//other.example?page=2',
  );
});

test('no path leads to another host', (t) => {
  const urls = ['//other.example', '/\\other.example', '/\t/other.example', 'http://a//other.example', 'javascript:x'];
  for (const url of urls) {
    for (const base of [undefined, '/']) {
      t.is(new URL(nextOf(url, { base }), 'https://app.example').origin, 'https://app.example', url);
    }
  }
  t.is(new URL(nextOf('//other.example'), 'https://app.example').pathname, '//other.example');
});

test('whatever was sent, a link is fit for HTML and headers, and means the same', (t) => {
  const piece = fc.constantFrom(...'"\'<>\\`%&=+;,[] \r\n\0éſ😀a'.match(/./gsu), '%2', '%41', '\uD800');
  const text = fc.string({ unit: piece });
  const property = fc.property(text, text, (path, query) => {
    const url = `/${path}?${query}&page=2`;
    const next = nextOf(url);
    t.regex(next, /^[!#-&(-;=?-[\]_a-z~]+$/);
    const header = linkHeader({ next });
    validateHeaderValue('Link', header);
    const [, target] = /^<([^<>]*)>; rel="next"$/.exec(header);
    const sent = [...new URLSearchParams(`&${query}&page=2`.toWellFormed().replace(/\P{ASCII}/gu, encodeURIComponent))];
    for (const link of [next, target]) t.deepEqual([...new URL(link, 'https://app.example').searchParams], sent);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('the Link header lists the links that there are', (t) => {
  t.is(
    linkHeader({ first: '/a?f[x]=1;2', prev: null, next: '/a\r\n>', 'x"': 'http://[::1]/' }),
    '</a?f%5Bx%5D=1%3B2>; rel="first", </a%0D%0A%3E>; rel="next", <http://[::1]/>; rel="x%22"',
  );
});

test('with a long query string, the Link header has only the next page', async (t) => {
  const links = await linksAt(`/users?page=2&id=${Array.from({ length: 500 }, (_, id) => id)}`);
  t.is(linkHeader(links), `<${links.next}>; rel="next"`);
});

test('a forgotten await, or a request in place of its URL, is a clear error', (t) => {
  t.throws(() => pageLinks(new Query(), Promise.resolve(), '/'), { message: /awaited result of page\(\)/ });
  t.throws(() => nextOf({ url: '/' }), { message: /needs the request's URL/ });
});
