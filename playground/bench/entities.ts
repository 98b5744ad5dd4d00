import { defineEntity, type InferEntity, p } from '@mikro-orm/sql';

export const Author = defineEntity({
  name: 'Author',
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    country: p.string(),
    reviews: () => p.oneToMany(Review).mappedBy('author'),
  },
  indexes: [{ properties: ['country'] }],
});
export type Author = InferEntity<typeof Author>;

export const Review = defineEntity({
  name: 'Review',
  properties: { id: p.integer().primary(), author: () => p.manyToOne(Author), writtenAt: p.datetime() },
});
export type Review = InferEntity<typeof Review>;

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

export const Shop = defineEntity({ name: 'Shop', properties: { id: p.integer().primary() } });

export const Offer = defineEntity({
  name: 'Offer',
  properties: {
    id: p.integer().primary(),
    shop: () => p.manyToOne(Shop),
    title: p.string(),
    status: p.string(),
    cents: p.integer(),
  },
});
export type Offer = InferEntity<typeof Offer>;
