import test from 'ava';
import { GuardViolationError, InvalidParamsError, param, Query } from 'siftscope';
import { namesIn, User, withStaff } from '../support/staff.js';

const append =
  (word) =>
  ({ scope }) => [...scope, word];

/** Each step as its name, followed by the reason if it did not run. */
const outline = (steps) => steps.map(({ name, ran, reason }) => (ran ? name : `${name}: ${reason}`));

class Base extends Query {
  static {
    this.defaults({ active: true, size: 10 });
    this.baseScope(() => []);
  }
}

class Search extends Base {
  static {
    this.defaults({ size: 20 });
    this.guard(({ banned }) => !banned, 'you are banned');
    this.query(append('order'), { name: 'order', index: 'last' });
    this.queryBy('active', append('active'));
    this.queryBy('name', append('name'));
    this.queryBy({ role: 'admin' }, append('admin'));
    this.queryBy(param.integer('age'), append('age'), { if: ({ isStaff }) => isStaff, unless: (_, age) => age > 99 });
    this.sifter('paged', (paged) => {
      paged.defaults({ page: 1 });
      paged.queryBy('page', 'size', append('page'));
      paged.sifter('counted', (counted) => counted.query(append('count')));
    });
    this.sifter('all', () => {}, { internal: true });
  }
}

test('each param has its value and its source', (t) => {
  t.deepEqual(new Search('name=ann&active=no&role=x&nmae=bob').explain('paged', { role: 'admin' }).params, [
    { name: 'name', value: 'ann', source: 'params', used: true },
    { name: 'active', value: false, source: 'params', used: true },
    { name: 'role', value: 'admin', source: 'override', used: true },
    { name: 'nmae', value: 'bob', source: 'params', used: false },
    { name: 'paged', value: true, source: 'key', used: true },
    { name: 'size', value: 20, source: 'default of Search', used: true },
    { name: 'page', value: 1, source: 'default of Search > paged', used: true },
  ]);
  t.like(new Search().explain().params, [{ name: 'active', source: 'default of Base' }]);
});

test("a param's own default is listed when it stands in, also for a blank value", (t) => {
  class Paged extends Query {
    static {
      this.baseScope(() => []);
      this.queryBy(param.integer('page', { default: 1 }), param.integer('size', { optional: true }), () => {});
    }
  }
  const standIn = [{ name: 'page', value: 1, source: 'default of Paged', used: true }];
  t.deepEqual(new Paged().explain().params, standIn);
  t.deepEqual(new Paged('page=').explain().params, standIn);
  t.deepEqual(new Paged('page=2').explain().params, [{ name: 'page', value: '2', source: 'params', used: true }]);
});

test('sifters come level by level, each with why it did not fit', (t) => {
  t.deepEqual(new Search('all=1').explain('paged').sifters, [
    { name: 'paged', owner: 'Search', ran: true },
    { name: 'all', owner: 'Search', ran: false, reason: 'all is blank (it answers only to resolvedScope)' },
    { name: 'counted', owner: 'Search > paged', ran: false, reason: 'counted is blank' },
  ]);
});

test('blocks come in the order in which they run, each with why it did not', (t) => {
  const query = new Search('role=member&age=30', { isStaff: false });
  t.deepEqual(outline(query.explain('paged').blocks), [
    'active',
    'name: name is blank',
    'role=admin: role is not admin',
    "age: its 'if' does not hold",
    'page, size',
    'order',
  ]);
  t.deepEqual(query.resolvedScope('paged'), ['active', 'page', 'order']);
  t.true(outline(new Search('age=100', { isStaff: true }).explain().blocks).includes("age: its 'unless' holds"));
});

test('it tells what halted the run, and which block a callback skipped', (t) => {
  const blocksWith = (declare) => {
    const Steps = Base.define((query) => {
      declare(query);
      query.query(append('last'), { name: 'last' });
    });
    return outline(new Steps().explain().blocks);
  };
  t.deepEqual(
    blocksWith((query) => query.query(({ halt }) => halt(), { name: 'stop' })),
    ['stop', "last: the block 'stop' halted the run"],
  );
  t.deepEqual(
    blocksWith((query) => query.before('run', ({ none }) => none())),
    ['last: a before callback halted the run'],
  );
  t.deepEqual(
    blocksWith((query) => query.queryBy(param.string('id', { required: 'empty' }), () => {})),
    ['id: id is blank, so the result is empty', 'last: a required param halted the run'],
  );
  for (const target of ['run', 'block']) {
    t.deepEqual(
      blocksWith((query) => query.around(target, () => {})),
      ['last: a callback skipped it'],
    );
  }
});

test('the steps and defaults of a composed query are listed in its place', (t) => {
  class Part extends Query {
    static {
      this.defaults({ tag: 'new' });
      this.queryBy('tag', append('tag'));
      this.siftBy('deep', () => {});
    }
  }
  class Host extends Query {
    static {
      this.baseScope(() => []);
      this.queryBy('stop', ({ halt }) => halt());
      this.use(Part);
      this.query(append('last'), { name: 'last' });
    }
  }
  const { params, sifters, blocks } = new Host().explain();
  t.deepEqual(params, [{ name: 'tag', value: 'new', source: 'default of Part', used: true }]);
  t.like(sifters, [{ name: 'deep', owner: 'Part', ran: false }]);
  t.deepEqual(
    blocks.map(({ name, owner }) => `${owner}.${name}`),
    ['Host.stop', 'Host.Part', 'Part.tag', 'Host.last'],
  );
  t.is(outline(new Host('stop=1').explain().blocks)[2], "tag: the block 'stop' halted the run");
});

test('a refused request is explained, not thrown', (t) => {
  const invalid = new Search('age=x&active=maybe&name=ann', { isStaff: true }).explain();
  t.true(invalid.error instanceof InvalidParamsError);
  t.like(invalid.params[1], { name: 'active', value: 'maybe' });
  t.like(outline(invalid.blocks), { 1: 'name: the request was refused', 3: 'age: its params are invalid' });

  const forbidden = new Search('', { banned: true }).explain();
  t.true(forbidden.error instanceof GuardViolationError);
  t.false(forbidden.blocks.some(({ ran }) => ran));
  t.regex(String(forbidden), /\nerror:\n {2}you are banned$/);

  t.like(new Search('x'.repeat(70_000)).explain(), { params: [], error: { issues: [{ code: 'limit' }] } });
});

test('a bug is thrown', (t) => {
  const Buggy = Base.define((query) => query.query(() => null.length));
  t.throws(() => new Buggy().explain(), { instanceOf: TypeError });
});

test('as a string it has a line for each param and step, whatever the client sent', (t) => {
  t.deepEqual(String(new Search({ name: 'a\nb', 'x\ny': 1 }).explain()).split('\n'), [
    'Search',
    'params:',
    "  name = 'a\\nb' (params)",
    '  x\uFFFDy = 1 (params; nothing reads it)',
    '  active = true (default of Base)',
    '  size = 20 (default of Search)',
    'sifters:',
    '  - paged (Search): paged is blank',
    '  - all (Search): all is blank (it answers only to resolvedScope)',
    'blocks:',
    '  + active (Search)',
    '  + name (Search)',
    '  - role=admin (Search): role is not admin',
    '  - age (Search): age is blank',
    '  + order (Search)',
  ]);
});

withStaff()("the SQL finds the resolved scope's rows, and there is none for a refused request", async (t, em) => {
  const Users = Query.define((query) => {
    query.baseScope(() => em.qb(User).where({ company: 1 }).orderBy({ id: 'asc' }));
    query.queryBy(param.list('name'), ({ guard }, names) => guard(names.length < 4) ?? { name: names });
  });
  const query = new Users({ name: ['Bob', 'Eve', "O'Hara?"] });
  const rows = await em.execute(query.explain().sql);
  t.deepEqual(
    rows.map(({ name }) => name),
    ['Bob'],
  );
  t.deepEqual(await namesIn(query.resolvedScope()), ['Bob']);
  t.is(query.explain({ name: ['a', 'b', 'c', 'd'] }).sql, undefined);
});
