import { AsyncLocalStorage } from 'node:async_hooks';
import { tracingChannel } from 'node:diagnostics_channel';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { param, Query } from 'siftscope';
import { EntityQuery, repositoryFor } from 'siftscope/mikro-orm';
import { namesFor, namesIn, User, withStaff } from '../support/staff.js';

const test = withStaff();

class Equal {
  constructor(...fields) {
    this.fields = fields;
  }

  declare(query) {
    for (const field of this.fields) query.queryBy(field, (_, value) => ({ [field]: value }));
  }
}

class Order {
  constructor(field, direction) {
    this.order = { [field]: direction };
  }

  declare(query) {
    query.query(({ scope }) => scope.andOrderBy(this.order), { name: 'order' });
  }
}

class Users extends Query {
  static {
    this.baseScope(({ em }) => em.qb(User).where({ company: 1 }));
  }
}

test('reusable filters with constructor arguments run in the order listed', async (t, em) => {
  const using = (...filters) => Users.define((query) => query.use(...filters));
  const [byActive, byName] = [new Order('active', 'asc'), new Order('name', 'desc')];
  t.deepEqual(await namesFor(using(byActive, byName), em), ['Cleo', 'Dan', 'Bob', 'Ann']);
  t.deepEqual(await namesFor(using(byName, byActive), em), ['Dan', 'Cleo', 'Bob', 'Ann']);
  t.deepEqual(await namesFor(using(new Equal('role', 'name'), byName), em, 'role=member'), ['Cleo', 'Bob']);
});

test('a filter stops early with a final scope, or with an empty one', async (t, em) => {
  const Stopping = Users.define((query) => {
    query.queryBy(param.integer('id'), ({ halt, scope }, id) => halt(scope.where({ id })));
    query.queryBy({ role: 'ghost' }, ({ none }) => none());
    query.use(new Equal('name'));
  });
  t.deepEqual(await namesFor(Stopping, em, 'name=Ann'), ['Ann']);
  t.deepEqual(await namesFor(Stopping, em, 'name=Ann&id=2'), ['Bob']);
  t.deepEqual(await namesFor(Stopping, em, 'name=Ann&role=ghost'), []);
});

test('callbacks on the run and on each filter nest as before, around, after, also when added later', async (t, em) => {
  const calls = [];
  const Parent = Users.define(() => {});
  const Child = Parent.define((query) => query.use(new Equal('role', 'email', 'name')));
  for (const target of ['block', 'run']) {
    const note = (moment, block) => void calls.push(`${moment} ${block?.name ?? 'run'}`);
    Parent.after(target, (_, block) => note('after', block));
    Parent.around(target, (_, next, block) => {
      note('enter', block);
      next();
      note('leave', block);
    });
    Parent.before(target, (_, block) => note('before', block));
  }

  t.deepEqual(await namesFor(Child, em, 'role=member&name=Bob'), ['Bob']);
  t.deepEqual(calls, [
    ...['before run', 'enter run'],
    ...['before role', 'enter role', 'leave role', 'after role'],
    ...['before name', 'enter name', 'leave name', 'after name'],
    ...['leave run', 'after run'],
  ]);
});

test('events for the run and for each filter', async (t, em) => {
  const events = [];
  const subscriber = { end: (event) => events.push(event) };
  for (const channel of [tracingChannel('siftscope:run'), tracingChannel('siftscope:block')]) {
    channel.subscribe(subscriber);
    t.teardown(() => channel.unsubscribe(subscriber));
  }
  const Filtered = Users.define((query) => query.use(new Equal('role', 'name')));
  new Filtered('role=admin', { em }).resolvedScope();

  t.is(events.length, 2);
  t.like(events[0], { query: 'Users', block: { name: 'role' }, values: ['admin'] });
  t.like(events[1], { query: 'Users', params: { role: 'admin' } });
  t.deepEqual(await namesIn(events[1].result), ['Ann']);
});

test('the current user, without passing it down', async (t, em) => {
  const request = new AsyncLocalStorage();
  const Colleagues = Users.define((query) => {
    query.context(request);
    query.query(({ user }) => ({ department: user.department }));
  });
  const asUser = async (name) =>
    request.run({ user: await em.findOneOrFail(User, { name }) }, async () => {
      await nextTurn();
      return namesFor(Colleagues, em);
    });
  t.deepEqual(await Promise.all([asUser('Ann'), asUser('Cleo')]), [['Ann', 'Bob'], ['Cleo']]);
});

test('what was applied, to which a filter can add', async (t, em) => {
  const Reporting = Users.define((query) => {
    query.use(new Equal('role', 'name'));
    query.queryBy(param.integer('top'), ({ scope, meta }, top) => {
      meta.limit = Math.min(top, 1);
      return scope.limit(meta.limit);
    });
  });
  const query = new Reporting('role=member&top=50&utm_source=mail', { em });
  const { scope, meta } = query.safeResolve();
  t.deepEqual(await namesIn(scope), ['Bob']);
  t.deepEqual(meta, { params: { role: 'member', top: 50 }, limit: 1 });
  t.like(query.explain().blocks, [
    { name: 'role', ran: true },
    { name: 'name', ran: false, reason: 'name is blank' },
    { name: 'top', ran: true },
  ]);
});

const Ready = EntityQuery.define(User, (query) => {
  query.filterBy('role');
  query.sortBy('name');
  query.paginate({ perPage: 2 });
  query.includeBy('department');
});

test('ready filters for equality, order, paging and includes, which report what they applied', async (t, em) => {
  const { items, meta } = await new Ready('role=member&sort=-name&include=department', { em }).page();
  t.deepEqual(
    items.map(({ name, department }) => `${name} in ${department.name}`),
    ['Finn in Design', 'Cleo in Sales'],
  );
  t.like(meta, { filters: { role: 'member' }, sort: ['-name'], include: ['department'] });
});

test('a repository runs the stack', async (t, em) => {
  const users = new (repositoryFor(Ready))(em, User);
  t.deepEqual(await namesIn(users.filter('role=admin&sort=-name').resolvedScope()), ['Eve', 'Ann']);
});
