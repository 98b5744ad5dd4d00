import test from 'ava';
import * as core from 'siftscope';
import * as entity from 'siftscope/mikro-orm';

const FILES = ['core/errors', 'entity/methods/find-one', 'entity/running/deadline'];

test('instanceof knows each error of another copy of siftscope, and tells the errors apart', async (t) => {
  // A module is evaluated once more under another URL.
  const copies = await Promise.all(FILES.map((file) => import(`../../lib/${file}.ts?copy`)));
  const classes = Object.entries({ ...core, ...entity }).filter(([, value]) => value.prototype instanceof Error);
  t.is(classes.length, 7);
  for (const [name, own] of classes) {
    const Other = copies.find((copy) => name in copy)[name];
    t.not(Other, own);
    const error = new Other([]);
    t.deepEqual(
      classes.filter(([, errorClass]) => error instanceof errorClass),
      [[error.name, own]],
    );
    t.false(error instanceof class extends own {});
  }
});
