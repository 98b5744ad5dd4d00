import { defineEntity, p, RequestContext } from '@mikro-orm/core';
import { param } from 'siftscope';
import { EntityQuery, repositoryFor } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';
import { Author, Book, BookQuery, entities, shelve, Tag } from './support/library.js';

class CountriesQuery extends EntityQuery {
  static {
    this.filterBy('name');
  }
}

const Bookmark = defineEntity({
  name: 'Bookmark',
  properties: {
    id: p.integer().primary(),
    label: p.string().persist(false),
    target: () => p.manyToOne([Book, Author]),
  },
});

const test = onEachDatabase([...entities, Bookmark], (em) => shelve(em), {
  entityRepository: repositoryFor({ BookQuery, CountriesQuery }),
});
const found = async (query) => idsOf((await query.page()).items);

test('the entity is found from the name of the class or of a superclass', async (t, em) => {
  class Norwegian extends CountriesQuery {}
  class TagQuery extends CountriesQuery {}
  class AuthorsFinder extends EntityQuery {}
  t.deepEqual(await found(new Norwegian('name=Norway', { em })), [2]);
  t.deepEqual(await found(new TagQuery('name=unused', { em })), [3]);
  t.deepEqual(await found(new AuthorsFinder('', { em })), [1, 2, 3]);
});

test('or from a given scope, or is declared by its name', async (t, em) => {
  class Anything extends EntityQuery {}
  t.deepEqual(await found(Anything.build({ scope: em.qb(Tag).where({ name: 'war' }) })), [2]);
  t.deepEqual(await found(EntityQuery.define('Country').build({ em })), [1, 2]);
  t.throws(() => Anything.build({ em }).resolvedScope(), {
    message: /^Anything: it is named after no entity; declare/,
  });
});

test('define takes an entity alone, as a schema or a class', async (t, em) => {
  for (const entity of [Tag, Tag.class]) t.deepEqual(await found(EntityQuery.define(entity).build({ em })), [1, 2, 3]);
});

test('a repository makes the query that is named after its entity', async (t, em) => {
  const books = em.getRepository(Book);
  t.deepEqual(await found(books.filter('format=cloth')), [2, 6]);
  t.deepEqual(await found(books.filter('format=cloth', { scope: books.qb().where({ author: 2 }) })), [6]);
  t.deepEqual(await found(em.getRepository(entities[0]).filter({ name_start: 'c' })), [1]);
  t.throws(() => em.getRepository(Tag).filter(), {
    message: /^the repository of Tag: .* add TagQuery to repositoryFor/,
  });
});

test('the global entity manager stands for that of the request', async (t, em) => {
  const global = em.config.getDriver().createEntityManager(true);
  global.global = true;
  await RequestContext.create(global, async () => {
    const { items } = await new BookQuery('id=1', { em: global }).page();
    t.is(items[0], await RequestContext.getEntityManager().findOne(Book, 1));
  });
});

const refusal = (t, act) => t.throws(act, { name: 'DeclarationError' }).message;

test('a mistake in the arguments fails as the class is declared', (t) => {
  const mistakes = [
    [(query) => query.filterBy(), /filterBy takes paths such as/],
    [(query) => query.filterBy(['title']), /filterBy takes paths such as/],
    [(query) => query.filterBy('title', { operator: ['eq'] }), /a list belongs under 'operators'/],
    [(query) => query.filterBy('title', 'note', { as: 'text' }), /for a single path/],
    [(query) => query.filterBy('title', { if: false }), /'if' must be a function or the name of a method/],
    [(query) => query.filterBy('title', { if: undefined }), /'if' must be a function or the name of a method/],
    [(query) => query.filterBy('long', () => ({})), /param\.string\('long'\)/],
    [(query) => query.filterBy(param.string('a', { required: true }), () => ({})), /applies only when it has a value/],
    [(query) => query.searchBy('q', 'title'), /searchBy takes the name of a param and a list of paths/],
    [(query) => query.sortBy('title', { nulls: 'low' }), /'nulls' must be 'first', 'last', /],
    [(query) => query.paginate({ perPage: 50, maxPerPage: 10 }), /1 <= perPage <= maxPerPage/],
    [(query) => query.operator('a b', { condition: () => {} }), /the name of an operator/],
    [(query) => query.configure({ separator: ',' }), /the separator must be/],
    [(query) => query.configure({ refuseUnknown: true }), /one of: typos, all, none/],
    [(query) => query.entity(undefined), /check for a cycle of imports/],
  ];
  for (const [declare, expected] of mistakes) {
    const message = refusal(t, () => BookQuery.define(declare));
    t.regex(message, /^BookQuery: /);
    t.regex(message, expected);
  }
});

test('one that takes the metadata to see fails at the first use, whatever the request', (t, em) => {
  const onBookmarks = (path) => (query) => query.filterBy(path) ?? query.entity(Bookmark);
  const mistakes = [
    [(query) => query.filterBy('author.nmae'), /'author.nmae' names 'nmae', which Author lacks; did you mean 'name'/],
    [(query) => query.sortBy('titel'), /did you mean 'title'/],
    [(query) => query.searchBy('q', ['title.length']), /goes on after 'title', which is no relation/],
    [(query) => query.sortBy('title', { tiebreaker: '-prize' }), /did you mean 'price'/],
    [(query) => query.sortBy('tags.name'), /a row has many values of 'tags.name'/],
    [(query) => query.filterBy('title', { operators: ['contains'] }), /no operator 'contains'; did you mean 'cont'/],
    [(query) => query.filterBy('pages', { operators: ['cont'] }), /'cont' does not suit 'pages' \(integer\)/],
    [(query) => query.filterBy('nothing', { if: () => false }), /which Book lacks/],
    [(query) => query.entity(class Stranger {}), /its entity is unknown to this ORM/],
    [onBookmarks('label'), /'label' is not stored in the database/],
    [onBookmarks('target.id'), /goes through 'target', which is polymorphic/],
  ];
  for (const [declare, expected] of mistakes) {
    const Mistaken = EntityQuery.define(Book, declare);
    t.regex(
      refusal(t, () => Mistaken.build({ em }).resolvedScope()),
      expected,
    );
  }
  t.regex(
    refusal(t, () => new BookQuery('').resolvedScope()),
    /pass \{ em \} to the constructor/,
  );
});
