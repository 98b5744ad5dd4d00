// Six books, with every kind of relation, NULLs and awkward text.
import { defineEntity, p } from '@mikro-orm/core';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../../support/databases.js';

export const FORMATS = ['audio', 'cloth', 'paper'];

export const Country = defineEntity({
  name: 'Country',
  properties: { id: p.integer().primary(), name: p.string() },
});

export const Author = defineEntity({
  name: 'Author',
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    country: () => p.manyToOne(Country).nullable(),
    books: () => p.oneToMany(Book).mappedBy('author'),
  },
});

export const Tag = defineEntity({
  name: 'Tag',
  properties: { id: p.integer().primary(), name: p.string(), books: () => p.manyToMany(Book).mappedBy('tags') },
});

export const Review = defineEntity({
  name: 'Review',
  properties: {
    id: p.integer().primary(),
    stars: p.integer(),
    text: p.string().nullable(),
    book: () => p.manyToOne(Book),
  },
});

export const Book = defineEntity({
  name: 'Book',
  properties: {
    id: p.integer().primary(),
    title: p.string(),
    note: p.string().nullable(),
    pages: p.integer().nullable(),
    price: p.decimal().precision(8).scale(2),
    format: p.enum(FORMATS),
    inPrint: p.boolean(),
    addedAt: p.datetime(),
    author: () => p.manyToOne(Author).nullable(),
    tags: () => p.manyToMany(Tag).inversedBy('books'),
    reviews: () => p.oneToMany(Review).mappedBy('book'),
  },
});

export const entities = [Country, Author, Tag, Review, Book];

const rows = (names, ...lists) =>
  lists.map((values, position) => ({
    id: position + 1,
    ...Object.fromEntries(names.split(' ').map((name, column) => [name, values[column]])),
  }));

const SHELF = {
  countries: rows('name', ['Chile'], ['Norway']),
  authors: rows('name country', ['Zadie', 2], ['Émile', 1], ['Ada', null]),
  tags: rows('name', ['sea'], ['war'], ['unused']),
  books: rows(
    'title note pages price format inPrint addedAt author tags',
    ['Salt Roads', 'signed', 100, '9.99', 'paper', true, new Date('2024-01-01T00:00:00Z'), 1, [1, 2]],
    ['Salt, Sun', null, 200, '19.50', 'cloth', true, new Date('2024-01-01T23:59:59Z'), 1, [1]],
    ['ÉTÉ', '100%', 300, '5.00', 'paper', false, new Date('2024-01-02T00:00:00Z'), 2, [2]],
    ['Old Roads', 'a_b', null, '9.99', 'audio', true, new Date('2024-02-10T12:00:00Z'), 3, []],
    ['Why?', 'c:\\d [*]', 200, '42.00', 'paper', false, new Date('2024-03-05T08:30:00Z'), null, []],
    ['Winter', 'signed', 50, '0.50', 'cloth', true, new Date('2023-12-31T23:00:00Z'), 2, [1]],
  ),
  reviews: rows('book stars text', [1, 5, 'good'], [1, 1, 'dull'], [2, 5, 'dull'], [3, 3, null]),
};

export const ALL = SHELF.books.map(({ id }) => id);

export async function shelve(em, { countries, authors, tags, books, reviews } = SHELF) {
  const tables = [
    [Country, countries],
    [Author, authors],
    [Tag, tags],
    [Book, books],
    [Review, reviews],
  ];
  for (const [entity, data] of tables) if (data.length > 0) await em.insertMany(entity, structuredClone(data));
}

const seed = (em) => shelve(em);

/** A `test` that runs on each database with the six books. */
export const withLibrary = () => onEachDatabase(entities, seed);

export class BookQuery extends EntityQuery {
  static {
    this.entity(Book);
    this.filterBy('id', 'title', 'note', 'pages', 'price', 'format', 'inPrint', 'addedAt');
    this.filterBy('author', 'author.name', 'author.country.name', 'author.books.title');
    this.filterBy('tags', 'tags.name', 'reviews.stars', 'reviews.text');
    this.searchBy('q', ['title', 'note', 'author.name', 'tags.name']);
    this.sortBy('title', 'note', 'pages', 'price', 'format', 'inPrint', 'addedAt');
    this.sortBy('author', 'author.name', 'author.country.name');
  }
}
