import { DeclarationError } from 'siftscope';
import { onEachDatabase } from '../support/databases.js';
import { entities, ids, memberQuery, OWN, rowsOf, seed } from '../support/tenants.js';

const test = onEachDatabase(entities, seed);

const without = (id) => () => ({ id: { $ne: id } });

test('a late declaration reaches existing subclasses and instances, never a parent or a sibling', async (t, em) => {
  const Parent = memberQuery();
  const Child = Parent.define((query) => query.query(without(1)));
  class Grandchild extends Child {}
  class Sibling extends Parent {}
  const instance = new Grandchild({}, { em });
  t.deepEqual(await ids(instance.resolvedScope()), [2, 3, 4]);

  Parent.query(without(2));
  Child.query(without(3));
  t.deepEqual(await ids(instance.resolvedScope()), [4]);
  t.deepEqual(await rowsOf(Parent, em)(), [1, 3, 4]);
  t.deepEqual(await rowsOf(Sibling, em)(), [1, 3, 4]);
});

test('every kind of declaration is inherited live', async (t, em) => {
  const Parent = memberQuery();
  const rows = rowsOf(
    Parent.define((query) => query.defaults({ own: 1 })),
    em,
  );
  t.deepEqual(await rows(), OWN);
  Parent.defaults({ late: true });
  Parent.sifter('late', (sift) => sift.query(without(1)));
  Parent.baseScope(without(2));
  t.deepEqual(await rows(), [3, 4]);
  Parent.guard(() => false, 'closed');
  await t.throwsAsync(rows(), { message: 'closed' });
});

test('a registry of your own is inherited, and takes entries from sifters', async (t, em) => {
  const HIDDEN = (entries) => entries.flat();
  class Parent extends memberQuery() {
    hidden() {
      return this.registered(HIDDEN);
    }

    static {
      this.register(HIDDEN, [1]);
      this.query((query) => ({ id: { $nin: query.hidden() } }));
    }
  }
  const Child = Parent.define((query) => {
    query.sifter('on', (sift) => sift.register(HIDDEN, [3]));
    query.register(HIDDEN, [2]);
  });
  t.deepEqual(await rowsOf(Child, em)({}, 'on'), [4]);
  t.deepEqual(await rowsOf(Child, em)(), [3, 4]);
  t.deepEqual(await rowsOf(Parent, em)(), [2, 3, 4]);
  t.deepEqual(Child.build({ em }).hidden(), [1, 2]);
});

const block = () => {};

for (const [message, declare] of [
  [/takes criteria, then one function/, (query) => query.queryBy('name')],
  [/a criterion must be/, (query) => query.queryBy(['name'], block)],
  [/a criterion must be/, (query) => query.queryBy({ name: undefined }, block)],
  [/no option 'allowblank'/, (query) => query.queryBy('name', block, { allowblank: true })],
  [/no option 'index'/, (query) => query.sifter('name', block, { index: 1 })],
  [/index must be/, (query) => query.query(block, { index: 'middle' })],
  [/'if' must be a function/, (query) => query.query(block, { if: undefined })],
  [/guard needs a function/, (query) => query.guard(true)],
  [/baseScope needs a function/, (query) => query.baseScope({})],
  [/defaults.* needs a function/, (query) => query.defaults('a=1')],
]) {
  test(`a mistake is reported where it is declared: ${declare}`, (t) => {
    const error = t.throws(() => memberQuery(declare), { instanceOf: DeclarationError, message });
    t.regex(error.message, /^MemberQuery: /);
  });
}
