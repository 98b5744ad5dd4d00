import test from 'ava';
import { param, Query } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { namesIn, User, withStaff } from '../support/staff.js';

const Names = Query.define((query) => {
  query.baseScope(() => []);
  query.queryBy(param.string('filter[name]'), ({ scope }, name) => [...scope, name]);
  query.queryBy(param.list(param.integer('ids[]')), ({ scope }, ids) => [...scope, ...ids]);
});

test('a criterion with brackets runs, with the key flat or expanded', (t) => {
  for (const params of [{ 'filter[name]': 'ann' }, { filter: { name: 'ann' } }]) {
    t.deepEqual(new Names(params).resolvedScope(), ['ann']);
    t.deepEqual(new Names('filter[name]=bob').resolvedScope(params), ['ann']);
    const Defaulted = Names.define((query) => query.defaults(params));
    t.deepEqual(new Defaulted('').resolvedScope(), ['ann']);
    t.deepEqual(new Defaulted('filter[name]=bob').resolvedScope(), ['bob']);
  }
  t.deepEqual(new Names('filter%5Bname%5D=ann&ids[]=1&ids[]=2').resolvedScope(), ['ann', 1, 2]);
  t.deepEqual(new Names('filter=ann').resolvedScope(), []);
});

test('its problems, meta and explanation use its name', (t) => {
  t.throws(() => new Names('filter[name][$ne]=x').resolvedScope(), { message: /^filter\[name\] must be a single/ });
  t.deepEqual(new Names('filter[name]=ann').safeResolve().meta.params, { 'filter[name]': 'ann' });
  t.deepEqual(new Names('').safeResolve({ filter: { name: 'secret' } }).meta.params, {});
  t.like(new Names('filter[name]=ann').explain().params, [{ name: 'filter', used: true }]);
});

withStaff()('beside declared filters, its param is not refused as unknown', async (t, em) => {
  const Users = EntityQuery.define(User, (query) => {
    query.filterBy('role');
    query.queryBy(param.string('filter[called]'), (_, name) => ({ name }));
    query.queryBy(param.integer('number[gt]'), (_, id) => ({ id: { $gt: id } }));
  });
  const namesFor = (params) => namesIn(new Users(params, { em }).resolvedScope());
  t.deepEqual(await namesFor('filter[called]=Eve&filter[role]=admin'), ['Eve']);
  t.deepEqual(await namesFor('number[gt]=4'), ['Eve', 'Finn']);
  t.throws(() => namesFor('filter[called]=Eve&filter[rol]=admin'), { message: /filter\[rol\] is not a known/ });
});
