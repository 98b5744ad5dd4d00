import { defineEntity, type InferEntity, p } from '@mikro-orm/sql';

export const Author = defineEntity({
  name: 'Author',
  properties: { id: p.integer().primary(), name: p.string(), country: p.string() },
  indexes: [{ properties: ['country'] }],
});

export const Tag = defineEntity({
  name: 'Tag',
  properties: { id: p.integer().primary(), name: p.string().unique() },
});

export const Book = defineEntity({
  name: 'Book',
  properties: {
    id: p.integer().primary(),
    title: p.string(),
    status: p.string(),
    year: p.integer(),
    pages: p.integer(),
    price: p.decimal().precision(8).scale(2),
    author: () => p.manyToOne(Author),
    tags: () => p.manyToMany(Tag),
  },
});
export type Book = InferEntity<typeof Book>;
