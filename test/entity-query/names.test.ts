import { defineEntity, p } from '@mikro-orm/core';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { client } from './support/requests.js';

const Form = defineEntity({
  name: 'Form',
  properties: {
    id: p.integer().primary(),
    opt: p.integer(),
    opt_in: p.boolean(),
    start: p.integer(),
    terms_and_conditions: p.string(),
    page: p.integer(),
    order: p.integer().fieldName('select'),
    parent: () => p.manyToOne(Form).nullable(),
  },
});

const test = onEachDatabase([Form], (em) =>
  em.insertMany(Form, [
    { id: 1, opt: 1, opt_in: false, start: 5, terms_and_conditions: 'short', page: 2, order: 3, parent: null },
    { id: 2, opt: 0, opt_in: true, start: 6, terms_and_conditions: 'long', page: 1, order: 1, parent: 1 },
    { id: 3, opt: 1, opt_in: true, start: 7, terms_and_conditions: 'longer', page: 1, order: 2, parent: 2 },
  ]),
);

const Forms = EntityQuery.define(Form, (query) => {
  query.filterBy('opt', 'opt_in', 'start', 'terms_and_conditions', 'page', 'order');
  query.filterBy('parent', 'parent.start', 'parent.opt_in');
  query.sortBy('opt_in', 'start', 'order', 'parent.opt_in');
});
const forms = (t, em, settings = {}) =>
  client(
    t,
    Forms.define((query) => query.configure(settings)),
    { em },
  );

test('a field may have an operator in its name', (t, em) =>
  forms(t, em).finds({
    'opt_in=1': [2, 3],
    'opt[in]=1': [1, 3],
    'opt_in_not_eq=1': [1],
    'opt_not_in=1': [2],
    'start=6': [2],
    'start_gt=5&filter[start][lt]=7': [2],
    'terms_and_conditions=long': [2],
    'terms_and_conditions_start=long': [2, 3],
    'parent.start=5': [2],
    'parent[start]=5': [2],
    'parent[start][gt]=5': [3],
    'parent[opt_in]=1': [3],
    'sort=-opt_in,start': [2, 3, 1],
  }));

test('or be named like a reserved param or an SQL keyword', (t, em) =>
  forms(t, em).finds({
    'page=1': [1, 2, 3],
    'page_eq=2': [1],
    'filter[page]=2': [1],
    'order_lt=3&sort=-order': [3, 2],
  }));

test('the separator is configurable', async (t, em) => {
  for (const separator of ['__', '_', ':', '$$']) {
    const path = (...parts) => parts.join(separator);
    const spelled = forms(t, em, { separator });
    await spelled.finds([
      [`${path('parent', 'opt_in')}=1`, [3]],
      [`${path('parent', 'start')}_lt=6`, [2]],
      ['filter[parent][start][lt]=6', [2]],
      [`sort=-${path('parent', 'opt_in')}`, [3, 2, 1]],
      ['sort[parent][opt_in]=desc', [3, 2, 1]],
    ]);
    for (const typo of ['parent.start_lt', `${path('parent', 'strat')}_lt`]) {
      const [{ message }] = spelled.issues({ [typo]: 6 });
      t.true(message.includes(`did you mean '${path('parent', 'start')}_lt'`), message);
    }
  }
});

test('so are the keys, and the usual ones are then free', async (t, em) => {
  const renamed = forms(t, em, { keys: { filter: 'where', sort: 's', direction: 'd', page: 'p', perPage: 'size' } });
  await renamed.finds({ 'where[or][0][start]=5&where[or][1][start]=7&s=start&d=desc': [3, 1] });
  t.deepEqual(await renamed.ids('size=2&p=2'), [3]);
  t.deepEqual(await renamed.ids('page=2&sort=nonsense&per_page=x'), [1]);
  renamed.refuses({ 'p=0': /^out_of_range: p must be at least 1$/, 'where=1': /as in where\[name\]/ });
});

test('two keys cannot have one name, also when one is inherited', (t, em) => {
  t.throws(() => forms(t, em, { keys: { sort: 'page' } }), {
    name: 'DeclarationError',
    message: /keys must be different/,
  });
});
