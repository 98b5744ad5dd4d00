// A promise or a value of the wrong type in a declaration is refused, since either could pass for "no restriction".
import { AsyncLocalStorage } from 'node:async_hooks';
import { sql } from '@mikro-orm/core';
import { DeclarationError, param, Query } from 'siftscope';
import { EntityQuery, field } from 'siftscope/mikro-orm';
import { Book, BookQuery, withLibrary } from './support/library.js';

const test = withLibrary();

const later = (value) => () => Promise.resolve(value);
// biome-ignore lint/suspicious/noThenProperty: stands for the promise of another library
const thenable = () => ({ then() {} });
const ignore = () => {};

async function pageOf(declare, em) {
  class Books extends BookQuery {}
  declare(Books);
  return new Books('x=1', { em }).page();
}

const PROMISES = {
  'async globalFilters': (query) => query.configure({ globalFilters: async () => ['published'] }),
  'globalFilters that return a promise': (query) => query.configure({ globalFilters: later([]) }),
  'globalFilters that are a promise': (query) => query.configure({ globalFilters: later([])() }),
  "a global filter's argument": (query) => query.configure({ globalFilters: () => ({ own: { id: later(1)() } }) }),
  'an async time zone': (query) => query.configure({ timeZone: async () => 'UTC' }),
  'a promise for a time zone': (query) =>
    query.use(
      (own) => own.configure({ timeZone: later('UTC') }),
      (own) => own.defaults({ addedAt: '2024-01-01' }),
    ),
  'a promise from the clock': (query) =>
    query.use(
      (own) => own.configure({ now: later(new Date()) }),
      (own) => own.defaults({ addedAt: 'today' }),
    ),
  'an async em': (query) => query.configure({ em: async () => {} }),
  'an async empty': (query) => query.configure({ empty: async () => [] }),
  'a promise from empty': (query) =>
    query.use(
      (own) => own.configure({ empty: later() }),
      (own) => own.query(({ none }) => none()),
    ),
  'an async mixin': (query) => query.use(async () => {}),
  'a mixin that returns a promise': (query) => query.use(later()),
  'an async filter object': (query) => query.use({ async declare() {} }),
  'a sifter that returns a thenable': (query) => query.sifter(thenable),
  'an async condition of a block': (query) => query.queryBy('never', ignore, { unless: async () => false }),
  'an async condition of a filter': (query) => query.filterBy('id', { if: async () => false }),
  'an async parse': (query) => query.filterBy('id', { parse: async (text) => text }),
  "a value in a block's condition": (query) => query.query(() => ({ id: { $nin: later([1])() } })),
  "a value in a builder's condition": (query) => query.query(({ scope }) => scope.where({ id: { $ne: later(1)() } })),
  'a rule': (query) => query.restrict(Book, thenable),
  'a value in a rule': (query) => query.restrict(Book, () => ({ id: { $nin: later([1])() } })),
  "a value in a rule's SQL": (query) => query.restrict(Book, () => sql`id <> ${later(1)()}`),
  'a value in a custom filter': (query) => query.filterBy(param.string('x'), () => ({ id: { $ne: later(1)() } })),
  'a value in defaults': (query) => query.defaults({ onlyOwn: later(true)() }),
  'a value in computed defaults': (query) => query.defaults(() => ({ onlyOwn: later(true)() })),
  "a param's default": (query) => query.queryBy(param.string('y', { default: later('a') }), ignore),
  "a param's transform": (query) => query.queryBy(param.string('x', { transform: later('a') }), ignore),
  'a custom param': (query) => query.queryBy(param.custom('x', later('a')), ignore),
  'a computed param': (query) => query.queryBy(param.computed('x', later('a')), ignore),
  'a computed field': (query) => query.filterBy(field.sql('x', 'integer', later(sql`1`))),
  'an operator': (query) => {
    query.operator('eq', { condition: later(sql`1 = 1`) });
    query.defaults({ title: 'a' });
  },
};

test('a promise is refused wherever a declaration could give one, with loadAttribute as the remedy', async (t, em) => {
  for (const [title, declare] of Object.entries(PROMISES)) {
    const expected = { instanceOf: DeclarationError, message: /^(Books|param ).*loadAttribute/ };
    await t.throwsAsync(pageOf(declare, em), expected, title);
  }
});

test('define refuses a callback that would declare after an await', (t) => {
  const expected = { instanceOf: DeclarationError, message: /given to define returns a promise.*loadAttribute/ };
  for (const declare of [async () => {}, later(), thenable]) {
    for (const base of [Query, BookQuery]) t.throws(() => base.define(declare), expected);
    t.throws(() => EntityQuery.define(Book, declare), expected);
  }
});

test('attributes that are a promise are refused, from the constructor and from a context', (t, em) => {
  const expected = { instanceOf: DeclarationError, message: /its attributes are a promise/ };
  t.throws(() => new BookQuery('', later({ em })()), expected);
  const storage = new AsyncLocalStorage();
  const Books = BookQuery.define((query) => query.context(storage));
  t.throws(() => storage.run(later({ em })(), () => new Books('')), expected);
});

test('a setting or an option of the wrong type is refused by its name', async (t, em) => {
  for (const [name, declare] of [
    ['globalFilters', (query) => query.configure({ globalFilters: 'published' })],
    ['globalFilters', (query) => query.configure({ globalFilters: () => 'published' })],
    ['globalFilters', (query) => query.configure({ globalFilters: new Set(['published']) })],
    ['globalFilters', (query) => query.configure({ globalFilters: [{ published: true }] })],
    ['globalFilters', (query) => query.configure({ globalFilters: { published: 'false' } })],
    ['longParams', (query) => query.configure({ longParams: 'token' })],
    ['empty', (query) => query.configure({ empty: [] })],
    ['adjustable', (query) => query.paginate({ adjustable: 'false' })],
    ['internal', (query) => query.sifter('all', ignore, { internal: 0 })],
    ['allowBlank', (query) => query.queryBy('x', ignore, { allowBlank: 'false' })],
    ['status', (query) => query.guard(() => true, { status: '400' })],
    [
      'a message',
      (query) =>
        query.guard(
          () => true,
          () => false,
        ),
    ],
    ['max', () => param.date('x', { max: '2024-01-01' })],
    ['required', () => param.string('x', { required: 'none' })],
    ['transform', () => param.string('x', { transform: 'trim' })],
    ['param.custom', () => param.custom('x', /\d+/)],
    ['param.computed', () => param.computed('x', 1)],
  ]) {
    await t.throwsAsync(pageOf(declare, em), { instanceOf: DeclarationError, message: new RegExp(name) }, `${declare}`);
  }
});

test('an attribute that is a promise is refused where it is read, except in a loader', async (t, em) => {
  const attributes = { em, isAdmin: Promise.resolve(false) };
  const count = (declare) => new (BookQuery.define(declare))('title=a', attributes).count();
  for (const declare of [
    (query) => query.guard(({ isAdmin }) => Boolean(isAdmin)),
    (query) => query.restrict(Book, ({ isAdmin }) => (isAdmin ? {} : { id: 1 })),
    (query) => query.filterBy('title', { if: ({ isAdmin }) => Boolean(isAdmin) }),
    (query) => query.configure({ globalFilters: ({ isAdmin }) => !isAdmin }),
    (query) => query.use(BookQuery.define((part) => part.guard(({ isAdmin }) => Boolean(isAdmin)))),
  ]) {
    const message = /'isAdmin' is a promise.*loadAttribute/;
    await t.throwsAsync(count(declare), { instanceOf: DeclarationError, message }, `${declare}`);
  }
  const Awaiting = BookQuery.define((query) => {
    query.loadAttribute('seesAll', ({ isAdmin }) => isAdmin);
    query.restrict(Book, ({ seesAll }) => (seesAll ? {} : { id: 1 }));
  });
  t.is(await new Awaiting('', attributes).count(), 1);
});
