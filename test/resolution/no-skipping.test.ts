import { DeclarationError, GuardViolationError, InvalidParamsError, param, Query } from 'siftscope';
import { onEachDatabase } from '../support/databases.js';
import { entities, Member, memberQuery, OWN, rowsOf, seed } from '../support/tenants.js';

const test = onEachDatabase(entities, seed);

const VIOLATION = { instanceOf: GuardViolationError, message: 'no' };
const composing = (declare) => (query) => query.use(Query.define(declare));
const swallowing = (_, next) => {
  try {
    return next();
  } catch {
    return undefined;
  }
};

const SHORTCUTS = {
  'a halt in the first block': (query) => query.query(({ halt }) => halt(), { index: 'first' }),
  'a halt in a base scope': (query) => query.baseScope(({ halt }) => halt()),
  'a halt before the run': (query) => query.before('run', ({ halt }) => halt()),
  'a halt before a block': (query) => query.before('block', ({ halt }) => halt()),
  'an empty result': (query) => query.query(({ none }) => none(), { index: 'first' }),
  'a missing required param': (query) => query.queryBy(param.string('key', { required: 'empty' }), () => {}),
  'a callback that skips the run': (query) => query.around('run', () => {}),
  'a callback that skips each block': (query) => query.around('block', () => {}),
  'a callback that catches errors': (query) => query.around('run', swallowing),
  'a composed query that halts': composing((part) => part.query(({ halt }) => halt())),
};

const guarding = (query) => query.guard(({ allowed }) => allowed, 'no');
const inSifter = (declare) => (query) => query.sifter('on', declare);
const GUARDS = {
  class: guarding,
  sifter: inSifter(guarding),
  composed: composing(guarding),
  'composed twice over': composing(composing(guarding)),
  'sifter of a composed query': composing(inSifter(guarding)),
  'composed in a sifter': inSifter(composing(guarding)),
};

for (const [shortcut, declareShortcut] of Object.entries(SHORTCUTS)) {
  test(`${shortcut} skips no guard`, async (t, em) => {
    for (const [place, declareGuard] of Object.entries(GUARDS)) {
      const Members = memberQuery(declareShortcut).define(declareGuard);
      await t.throwsAsync(rowsOf(Members, em, { allowed: false })('on=1'), VIOLATION, place);
      await t.notThrowsAsync(rowsOf(Members, em, { allowed: true })('on=1'), place);
    }
  });

  test(`${shortcut} skips no later base scope`, async (t, em) => {
    const Everyone = Query.define((query) => query.baseScope(() => em.qb(Member, 'm')));
    const Members = Everyone.define(declareShortcut).define((query) => {
      query.baseScope(() => ({ tenant: 1 }));
      query.sifter('on', (sift) => sift.baseScope(() => ({ active: true })));
    });
    t.deepEqual(await rowsOf(Members, em)('on=1'), /empty|required/.test(shortcut) ? [] : [1, 3, 4]);
  });

  test(`${shortcut} skips no required param of a composed query`, async (t, em) => {
    const requiring = (required) =>
      memberQuery(declareShortcut).define(
        composing((part) => part.queryBy(param.string('id', { required }), () => {})),
      );
    await t.throwsAsync(rowsOf(requiring(true), em)(), { instanceOf: InvalidParamsError });
    t.deepEqual(await rowsOf(requiring('empty'), em)(), []);
  });
}

test("a callback that catches a block's violation does not let the request through", async (t, em) => {
  const violating = (query) => query.query(({ guard }) => guard(false, 'no'));
  for (const target of ['run', 'block']) {
    const catching = (query) => query.around(target, swallowing);
    const both = (query) => query.use(catching, violating);
    for (const declare of [both, composing(both), (query) => query.use(catching, composing(violating))]) {
      await t.throwsAsync(rowsOf(memberQuery(declare), em)(), VIOLATION);
    }
  }
});

test('nor does a condition that catches its own', async (t, em) => {
  const catching = ({ guard }) => swallowing(undefined, () => guard(false, 'no'));
  const declare = (query) => query.query(() => {}, { if: catching });
  await t.throwsAsync(rowsOf(memberQuery(declare), em)(), VIOLATION);
  await t.throwsAsync(rowsOf(memberQuery(composing(declare)), em)(), VIOLATION);
});

/** Each gives every tenant's `ann` if the earlier conditions are lost, or more if they are widened. */
const WIDENINGS = {
  where: ({ scope }) => scope.where({ name: 'ann' }),
  orWhere: ({ scope }) => scope.orWhere({ name: 'ann' }),
  'raw SQL': ({ scope }) => scope.andWhere('1 = 0 or m.name = ?', ['ann']),
  clone: ({ scope }) => scope.clone().where({ name: 'ann' }),
  'a new builder': ({ em }) => em.qb(Member, 'm').where({ name: 'ann' }),
};

const PLACES = {
  'a halt': (widen) => (query) => query.query((one) => one.halt(widen(one))),
  'a halt that is not returned': (widen) => (query) => query.query((one) => void one.halt(widen(one))),
  'a halt in a base scope': (widen) => (query) => query.baseScope((one) => one.halt(widen(one))),
  'a before callback': (widen) => (query) => query.before('run', widen),
  'an after callback': (widen) => (query) => query.after('run', widen),
  'a callback after a halt': (widen) => (query) => {
    query.query(({ halt }) => halt());
    query.after('block', widen);
  },
  'an around callback in place of next': (widen) => (query) => query.around('run', widen),
  'an around callback after next': (widen) => (query) => query.around('run', (one, next) => next() && widen(one)),
  'a custom empty result': (widen, em) => (query) => {
    query.configure({ empty: (scope) => widen({ scope, em }) });
    query.query(({ none }) => none());
  },
  'a composed block': (widen) => composing((part) => part.query(widen)),
  'a composed halt': (widen) => composing((part) => part.query((one) => one.halt(widen(one)))),
  'a composed callback': (widen) => composing((part) => part.after('run', widen)),
  "a composed sifter's base scope": (widen) => composing(inSifter((sift) => sift.baseScope(widen))),
};

for (const [place, declaring] of Object.entries(PLACES)) {
  test(`${place} stays inside the tenant`, async (t, em) => {
    for (const [way, widen] of Object.entries(WIDENINGS)) {
      t.deepEqual(await rowsOf(memberQuery(declaring(widen, em)), em)('on=1'), [1], way);
    }
  });

  test(`${place} cannot select anew under another alias`, async (t, em) => {
    const Members = memberQuery(declaring(() => em.qb(Member, 'other'), em));
    await t.throwsAsync(rowsOf(Members, em)('on=1'), { instanceOf: DeclarationError, message: /drop earlier/ });
  });
}

test("a composed query starts from its host's scope, in place of its own base scope", async (t, em) => {
  const Members = memberQuery(composing((part) => part.baseScope(() => em.qb(Member, 'm').where({ tenant: 2 }))));
  t.deepEqual(await rowsOf(Members, em)(), OWN);
});

test('no callback brings rows back into an empty result, or undoes a block', async (t, em) => {
  const undoing = (query) =>
    query.around('run', ({ scope }, next) => {
      const earlier = scope.clone();
      next();
      return earlier.orWhere({ id: { $gt: 0 } });
    });
  const Members = memberQuery(undoing).define((query) => {
    query.queryBy('name', (_, name) => ({ name }));
    query.queryBy('nothing', ({ none }) => none());
  });
  t.deepEqual(await rowsOf(Members, em)('name=bob'), [2]);
  t.deepEqual(await rowsOf(Members, em)('nothing=1'), []);
});

test("a callback that catches the fence's refusal is left with the tenant's rows", async (t, em) => {
  const Members = memberQuery((query) => {
    query.around('block', swallowing);
    query.query(() => em.qb(Member, 'other'));
  });
  t.deepEqual(await rowsOf(Members, em)(), OWN);
});
