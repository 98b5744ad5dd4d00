import { defineEntity, p } from '@mikro-orm/core';
import { EntityQuery } from 'siftscope/mikro-orm';

const id = () => p.integer().primary().autoincrement(false);
const Place = defineEntity({ name: 'Place', embeddable: true, properties: { town: p.string().nullable() } });

export const Writer = defineEntity({
  name: 'Writer',
  properties: {
    id: id(),
    name: p.string(),
    token: p.string().hidden(),
    place: () => p.embedded(Place).nullable(),
    posts: () => p.oneToMany(Post).mappedBy('writer'),
  },
});
export const Topic = defineEntity({ name: 'Topic', properties: { id: id(), name: p.string(), weight: p.integer() } });
export const Post = defineEntity({
  name: 'Post',
  properties: {
    id: id(),
    title: p.string(),
    price: p.decimal().precision(6).scale(2),
    views: p.bigint('string'),
    writer: () => p.manyToOne(Writer).nullable(),
    topics: () => p.manyToMany(Topic),
    remarks: () => p.oneToMany(Remark).mappedBy('post').orphanRemoval(),
  },
});
export const Remark = defineEntity({
  name: 'Remark',
  filters: { kept: { cond: { spam: false }, default: true } },
  properties: {
    id: id(),
    stars: p.integer().nullable(),
    at: p.datetime(),
    spam: p.boolean(),
    post: () => p.manyToOne(Post),
  },
});
export const entities = [Place, Writer, Topic, Post, Remark];

const range = (count) => Array.from({ length: count }, (_, at) => at + 1);

/** Writer 4 has no posts, post 12 no writer, and posts 11 and 12 no remarks. */
export async function seed(em) {
  for (const id of range(4))
    em.create(Writer, { id, name: `w${id}`, token: 't', place: { town: id % 2 ? 'Oslo' : null } });
  await em.flush();
  await em.insertMany(
    Topic,
    range(4).map((id) => ({ id, name: `t${id}`, weight: id * 10 })),
  );
  const post = (id) => ({
    id,
    title: 'p'.repeat(id % 5) + id,
    price: id % 4 ? '0.99' : '10.10',
    views: String(9007199254740990n + BigInt(id)),
    writer: id === 12 ? null : (id % 3) + 1,
  });
  await em.insertMany(Post, range(12).map(post));
  const remark = (id) => ({
    id,
    stars: id % 7 ? id % 5 : null,
    at: new Date(Date.UTC(2025, 0, (id * 11) % 41)),
    spam: id % 6 === 0,
    post: (((id * id) % 37) % 10) + 1,
  });
  await em.insertMany(Remark, range(40).map(remark));
  const pairs = range(11).flatMap((post) =>
    range(4)
      .filter((topic) => (post * topic) % 3 !== 0)
      .map((topic) => `(${post}, ${topic})`),
  );
  await em.execute(`insert into post_topics (post_id, topic_id) values ${pairs}`);
}

export const queryOf = (entity, declare) => EntityQuery.define(entity, declare);
export const idsOf = (rows) => rows.map(({ id }) => id);
