// Declarations that would list too many rows if they were misread.
import { sql } from '@mikro-orm/core';
import { DeclarationError, InvalidParamsError, param } from 'siftscope';
import { onEachDatabase } from '../support/databases.js';
import { entities, Member, memberQuery, OWN, rowsOf, seed } from '../support/tenants.js';

const test = onEachDatabase(entities, seed);

const byName = (_, name) => ({ name });

test('options may stand before a block', async (t, em) => {
  const ran = [];
  const Members = memberQuery((query) => {
    query.queryBy('name', { index: 1 }, byName);
    query.query({ index: 'last' }, () => void ran.push('last'));
    query.queryBy('name', { index: 2, name: 'late' }, () => void ran.push('late'));
    query.query(() => void ran.push('early'));
    query.queryBy('id', { if: (_, id) => id < 3 }, (_, id) => ({ id }));
  });
  t.deepEqual(await rowsOf(Members, em)('name=bob'), [2]);
  t.deepEqual(ran, ['early', 'late', 'last']);
  t.deepEqual(await rowsOf(Members, em)('id=1'), [1]);
  t.deepEqual(await rowsOf(Members, em)('id=3'), OWN);
});

test('options may stand before a sifter', async (t, em) => {
  const only = (id) => (sift) => sift.query(() => ({ id }));
  const rows = (declare) => rowsOf(memberQuery(declare), em);
  const audit = rows((query) => query.sifter('audit', { internal: true }, only(2)));
  t.deepEqual(await audit('audit=1&internal=true'), OWN);
  t.deepEqual(await audit('', 'audit'), [2]);
  t.deepEqual(await rows((query) => query.siftBy('x', { allowBlank: true }, only(3)))('x='), [3]);
});

test('an exact value that is named like an option is still a criterion', async (t, em) => {
  const first = () => ({ id: 1 });
  for (const [args, met] of [
    [['a', { name: 'ann' }, first], 'name=ann'],
    [['a', { index: 'products' }, first], 'index=products'],
    [['a', { index: 1, kind: 'x' }, first], 'index=1&kind=x'],
    [['a', { internal: true }, first], 'internal=true'],
    [['a', { index: 1 }, first, {}], 'index=1'],
    [[{ index: 1 }, first], 'index=1'],
  ]) {
    const Members = memberQuery((query) => query.queryBy(...args));
    t.deepEqual([await rowsOf(Members, em)('a=1'), await rowsOf(Members, em)(`a=1&${met}`)], [OWN, [1]], met);
  }
});

test('options that a declaration cannot take before its function are refused', (t) => {
  const refused = (declare, message) => t.throws(() => memberQuery(declare), { instanceOf: DeclarationError, message });
  refused((query) => query.sifter('a', { index: 1 }, () => {}), /siftBy has no option 'index'/);
  refused((query) => query.query({ indx: 1 }, () => {}), /has no option 'indx'/);
  refused((query) => query.before('run', { index: 1 }, () => {}), /options of before/);
});

test('a sifter or a mixin that returns a condition is refused', async (t, em) => {
  const refusal = { instanceOf: DeclarationError, message: /returns a condition, but can only declare/ };
  for (const condition of [{ active: true }, sql`active`, em.qb(Member).where({ active: true })]) {
    await t.throwsAsync(
      rowsOf(
        memberQuery((query) => query.sifter('a', () => condition)),
        em,
      )('a=1'),
      refusal,
    );
    t.throws(() => memberQuery((query) => query.use(() => condition)), refusal);
    t.throws(() => memberQuery().define(() => condition), refusal);
  }
  const declare = (sift) => ['name'].map((key) => sift.queryBy(key, byName));
  t.deepEqual(
    await rowsOf(
      memberQuery((query) => query.sifter('a', declare)),
      em,
    )('a=1&name=cy'),
    [3],
  );
});

const fromQuery = (options, required) =>
  class extends memberQuery() {
    static {
      this.queryBy(param.integer('from', { required }), (_, from) => ({ id: { $gte: from } }), options);
    }
    isPositive(from = 0) {
      return from > 0;
    }
    isNever() {
      return false;
    }
  };

test('a condition that reads its values in any way leaves `required` and the cast on', async (t, em) => {
  const isPositive = (_, from = 0) => from > 0;
  for (const options of [
    { if: isPositive },
    { if: (_, from = 0) => from === 3 },
    { if: ({ text = ')' } /* ) */, from = 0) => from === 3 && text },
    { if: (_, ...values) => values.includes(3) },
    { if: (...args) => args[1] === 3 },
    { if: new Function('return arguments[1] === 3') },
    { if: isPositive.bind(undefined) },
    { if: 'isPositive' },
    { unless: (_, from = 0) => from === 0 },
  ]) {
    const label = String(options.if ?? options.unless);
    const rows = rowsOf(fromQuery(options, 'empty'), em);
    t.deepEqual([await rows(''), await rows('from=3')], [[], [3, 4]], label);
    await t.throwsAsync(rows('from=abc'), { instanceOf: InvalidParamsError }, label);
    await t.throwsAsync(rowsOf(fromQuery(options, true), em)(''), { message: 'from is required' }, label);
  }
});

test('a condition on the caller alone still excuses the params of its block', async (t, em) => {
  const isStaff = ({ staff = false, other = [1, 2], ...rest }) => staff && other.includes(rest);
  for (const condition of [
    isStaff,
    isStaff.bind(undefined),
    new Function('return q => Math.max(q.a, 0)')(),
    'isNever',
  ]) {
    const rows = rowsOf(fromQuery({ if: condition }, true), em);
    t.deepEqual([await rows(''), await rows('from=abc')], [OWN, OWN], String(condition));
  }
});
