import test from 'ava';
import { param, Query } from 'siftscope';
import { pageLinks, sortLink } from 'siftscope/http';
import { answer, Users } from './users.js';

const linkAt = async (url, options = { by: 'name' }, ...rest) => sortLink(...(await answer(url, ...rest)), options);
const sortAt = async (url, queryClass) => (await answer(url, queryClass))[1].meta.sort;

test('Findout: a sort link flips the direction and carries a CSS class', async (t) => {
  const unsorted = await linkAt('/users');
  t.deepEqual(unsorted, {
    href: '/users?sort=name',
    direction: 'asc',
    className: '',
    ariaSort: 'none',
    html: '<a href="/users?sort=name">name</a>',
  });
  const ascending = await linkAt(unsorted.href);
  t.like(ascending, { href: '/users?sort=-name', direction: 'desc', className: 'sorted-asc', ariaSort: 'ascending' });
  t.like(await linkAt(ascending.href), { href: unsorted.href, className: 'sorted-desc', ariaSort: 'descending' });
});

test('Findout: the CSS class is configurable', async (t) => {
  const options = { by: 'name', classes: { asc: 'up', none: 'sortable' } };
  const classAt = async (url) => (await linkAt(url, options)).className;
  t.deepEqual(await Promise.all(['', 'sort=name', 'sort=-name'].map(classAt)), ['sortable', 'up', 'sorted-desc']);
});

test('a first click may descend', async (t) => {
  const options = { by: 'salary', first: 'desc' };
  t.like(await linkAt('/?sort=name', options), { href: '/?sort=-salary', direction: 'desc' });
  t.like(await linkAt('/?sort=-salary', options), { href: '/?sort=salary', direction: 'asc' });
});

test('only the leading key counts as sorted', async (t) => {
  t.like(await linkAt('/?sort=salary,name'), { href: '/?sort=name', ariaSort: 'none' });
});

test('each spelling of a sort is understood and replaced', async (t) => {
  for (const sort of ['sort=-name', 'sort=name&direction=desc', 'sort[0][name]=desc', 'sort=name+desc&sort=salary']) {
    const { href, ariaSort } = await linkAt(`/?${sort}`);
    t.is(ariaSort, 'descending', sort);
    t.deepEqual(await sortAt(href), ['name'], sort);
  }
});

test('a default sort shows, and a default direction does not turn a link round', async (t) => {
  const Defaulted = Users.define((query) => query.defaults({ sort: 'name', direction: 'desc' }));
  const { href, ariaSort } = await linkAt('/', undefined, Defaulted);
  t.is(ariaSort, 'descending');
  t.deepEqual(await sortAt(href, Defaulted), ['name']);
});

test('it keeps the filters and the size of a page, and starts from the first', async (t) => {
  const kept = 'role=admin&role=member&filter[name][cont]=a&perPage=5';
  t.is((await linkAt(`/users?page=3&${kept}`)).href, `/users?${kept}&sort=name`);
  const { next } = pageLinks(...(await answer(`/users?${kept}`, Users, 'cursorPage')));
  const { prev } = pageLinks(...(await answer(next, Users, 'cursorPage')));
  for (const url of [next, prev])
    t.is((await linkAt(url, undefined, Users, 'cursorPage')).href, `/users?${kept}&sort=name`);
});

test('it goes by the configured keys and separator', async (t) => {
  const Renamed = Users.define((query) => query.configure({ keys: { sort: 'order', page: 'p' }, separator: '__' }));
  const link = await linkAt('/?order=department__name&p=2&page=x', { by: 'department__name' }, Renamed);
  t.like(link, { href: '/?page=x&order=-department__name', ariaSort: 'ascending' });
});

test('its HTML is escaped', async (t) => {
  const options = { by: 'name', label: '<b>A & B</b>', classes: { none: '"><i>' } };
  t.is(
    (await linkAt(`//other.example/"?q='><script>&copy=1`, options)).html,
    '<a href="/.//other.example/%22?q=%27%3E%3Cscript%3E&amp;copy=1&amp;sort=name" class="&quot;&gt;&lt;i&gt;">&lt;b&gt;A &amp; B&lt;/b&gt;</a>',
  );
});

test('a plain Query can name its keys and report its sort', (t) => {
  class Words extends Query {
    paramKeys = { sort: 'by' };
    static {
      this.baseScope(() => []);
      this.queryBy(param.string('by'), ({ meta }, by) => {
        meta.sort = [by];
      });
    }
  }
  const query = new Words('by=length');
  t.is(sortLink(query, query.safeResolve(), '/?by=length', { by: 'length' }).href, '/?by=-length');
});

test('a missing result or key is a clear error', async (t) => {
  const [query, page] = await answer('/');
  t.throws(() => sortLink(query, Promise.resolve(page), '/', { by: 'name' }), { message: /awaited result/ });
  t.throws(() => sortLink(query, page, '/', 'name'), { message: /needs a sort key/ });
});
