import { defineEntity, p } from '@mikro-orm/core';
import { EntityQuery } from 'siftscope/mikro-orm';

export const Post = defineEntity({
  name: 'Post',
  properties: { id: p.integer().primary(), title: p.string(), votes: p.integer().nullable() },
});

/** Posts 1 to 10. By title they come in the order of `BY_TITLE`. */
export const seed = (em) =>
  em.insertMany(
    Post,
    [...'dbdacbeafd'].map((title, position) => ({ id: position + 1, title, votes: position % 3 || null })),
  );

export const BY_TITLE = [4, 8, 2, 6, 5, 1, 3, 10, 7, 9];

export class PostQuery extends EntityQuery {
  static {
    this.filterBy('title');
    this.sortBy('title', 'votes');
    this.paginate({ perPage: 3 });
  }
}

export const signedWith = (cursorSecret) => PostQuery.define((query) => query.configure({ cursorSecret }));
