// Books of tenant 1, and one of tenant 2. Authors, reviews and tags can be soft-deleted.
import { defineEntity, p } from '@mikro-orm/core';
import zipObject from 'lodash/zipObject.js';
import { EntityQuery } from 'siftscope/mikro-orm';

const id = () => p.integer().primary();
const filters = { kept: { cond: { deleted: false }, default: true } };
const deleted = () => p.boolean().default(false);

const Country = defineEntity({ name: 'Country', properties: { code: p.string().primary() } });

export const Author = defineEntity({
  name: 'Author',
  filters,
  properties: {
    id: id(),
    name: p.string(),
    password: p.string().hidden(),
    deleted: deleted(),
    country: () => p.manyToOne(Country).nullable(),
    books: () => p.oneToMany(Book).mappedBy('author').orderBy({ id: 'asc' }),
  },
});

const Tag = defineEntity({ name: 'Tag', filters, properties: { id: id(), name: p.string(), deleted: deleted() } });

export const Review = defineEntity({
  name: 'Review',
  filters,
  properties: { id: id(), stars: p.integer(), deleted: deleted(), book: () => p.manyToOne(Book) },
});

const Cover = defineEntity({
  name: 'Cover',
  properties: { id: id(), colour: p.string(), book: () => p.oneToOne(Book).owner().inversedBy('cover') },
});

export const Book = defineEntity({
  name: 'Book',
  properties: {
    id: id(),
    tenant: p.integer(),
    genre: p.string().nullable(),
    year: p.integer(),
    author: () => p.manyToOne(Author).nullable(),
    cover: () => p.oneToOne(Cover).mappedBy('book').nullable(),
    tags: () => p.manyToMany(Tag).orderBy({ id: 'asc' }),
    reviews: () => p.oneToMany(Review).mappedBy('book').orderBy({ id: 'asc' }),
  },
});

export const entities = [Country, Author, Tag, Review, Cover, Book];

export async function seed(em) {
  const insert = (entity, names, ...rows) =>
    em.insertMany(
      entity,
      rows.map((row, position) => ({ id: position + 1, ...zipObject(names.split(' '), row) })),
    );
  await em.insert(Country, { code: 'se' });
  await insert(
    Author,
    'name password country deleted',
    ['ann', 'x', 'se', false],
    ['bob', 'x', null, false],
    ['cy', 'x', 'se', true],
  );
  await insert(Tag, 'name deleted', ['new', false], ['old', false], ['gone', true], ['new', false]);
  await insert(
    Book,
    'tenant genre year author tags',
    [1, 'crime', 2001, 1, [1, 2, 3, 4]],
    [1, 'crime', 2002, 1, [1]],
    [1, 'poetry', 2001, 2, [2]],
    [1, null, 2002, 3, [3]],
    [1, 'crime', 2001, null, []],
    [2, 'secret', 2001, 2, [1]],
  );
  await insert(Review, 'book stars deleted', [1, 5, false], [1, 5, false], [1, 1, true], [1, 2, false], [3, 5, false]);
  await insert(Cover, 'book colour', [2, 'red']);
}

export class BookQuery extends EntityQuery {
  static {
    this.baseScope(({ em }) => em.qb(Book, 'b').where({ tenant: 1 }));
    this.filterBy('genre', 'year', 'author', 'author.name', 'tags.name', 'reviews.stars');
    this.sortBy('year', 'author.name');
    this.includeBy('author', 'author.country', 'cover', 'tags', 'reviews');
  }
}
