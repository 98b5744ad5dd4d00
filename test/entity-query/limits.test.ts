import { sql } from '@mikro-orm/core';
import { statementsOf } from '../support/statements.js';
import { ALL, BookQuery, withLibrary } from './support/library.js';
import { client } from './support/requests.js';

const test = withLibrary();
const times = (length, make) => Array.from({ length }, (_, position) => make(position));
const group = (kind, length, make) => ({ filter: { [kind]: times(length, make) } });
const words = (length) => times(length, (position) => `w${position}`);
const nested = (depth) => `filter${'[not]'.repeat(depth - 1)}[id]=1`;

test('a request at the limits runs', (t, em) =>
  client(t, BookQuery, { em }).finds([
    [group('or', 100, (pages) => ({ pages })), [6]],
    [{ id_in: times(1000, (id) => id + 5) }, [5, 6]],
    [{ addedAt_in: times(1000, (day) => new Date(Date.UTC(2024, 1, day)).toISOString().slice(0, 10)) }, [4, 5]],
    [{ q: words(100).join(' ') }, []],
    [{ title_not_cont: 'É'.repeat(2048) }, ALL],
    [nested(9), [1]],
  ]));

test('so does one with a subquery for each condition', (t, em) =>
  client(t, BookQuery, { em }).finds([
    [group('and', 100, (id) => ({ 'tags.name_in': ['sea', `t${id}`] })), [1, 2, 6]],
    [group('and', 100, (id) => ({ 'author.books.title_gt': `Salt ${id}` })), [1, 2, 3, 6]],
    [group('and', 100, (id) => ({ 'tags.name_not_in': ['sea', `t${id}`] })), [3, 4, 5]],
  ]));

test('many subqueries run without the JIT compiler, and join at most one collection where those multiply', async (t, em, driver) => {
  const tagged = (length) => group('and', length, (id) => ({ 'tags.name_in': ['sea', `t${id}`] }));
  const total = async (Query, params, manager = em) => (await new Query(params, { em: manager }).page()).total;
  if (driver === 'postgresql') {
    const Uncompiled = BookQuery.define((query) => query.query(() => sql`current_setting('jit') = 'off'`));
    const [{ jit }] = await em.execute('show jit');
    t.is(await total(Uncompiled, tagged(8)), 3);
    t.is(await em.transactional((inner) => total(Uncompiled, tagged(8), inner)), 3);
    t.is(await total(Uncompiled, tagged(7)), jit === 'on' ? 0 : 3);
  } else if (driver === 'sqlite') t.is(await total(BookQuery, tagged(8)), 3);
  else {
    const [statement] = await statementsOf(em, () => total(BookQuery, tagged(8)));
    const steps = await em.execute(`explain ${driver === 'mysql' ? 'format=traditional' : ''} ${statement}`);
    t.true(steps.filter(({ id }) => id === steps[0].id).length <= 3);
  }
});

test('a request beyond them is refused', (t, em) =>
  client(t, BookQuery, { em }).refuses([
    [group('or', 101, (pages) => ({ pages })), /^limit: filter must not have more than 100 conditions$/],
    [{ title_cont_any: words(101) }, /more than 100 conditions$/],
    [{ q: words(101).join(' ') }, /more than 100 conditions$/],
    [{ id_in: times(1001, () => 1).join() }, /^limit: id_in must not have more than 1000 values$/],
    [{ title: 'a'.repeat(4097) }, /^limit: title must not be longer than 4096 bytes$/],
    [nested(11), /^limit: .* more than 10 levels deep$/],
    [{ sort: words(17).join() }, /^limit: sort must not have more than 16 keys$/],
  ]));

test('the limits are configurable', async (t, em) => {
  const Small = BookQuery.define((query) => query.configure({ limits: { conditions: 2, list: 2 } }));
  const small = client(t, Small, { em });
  await small.finds({ 'id=1,2&inPrint=1': [1, 2] });
  small.refuses({ 'id=1&inPrint=1&pages=1': /more than 2 conditions$/, 'id=1,2,3': /more than 2 values$/ });
});

test('only the first unknown names get advice', (t, em) => {
  const issues = client(t, BookQuery, { em }).issues({
    filter: Object.fromEntries(words(500).map((name) => [name, 1])),
  });
  t.is(issues.length, 500);
  t.is(issues.filter(({ message }) => /allowed/i.test(message)).length, 20);
});
