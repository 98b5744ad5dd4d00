import { defineEntity, p } from '@mikro-orm/core';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';

const Song = defineEntity({ name: 'Song', properties: { id: p.integer().primary() } });
const List = defineEntity({
  name: 'List',
  properties: { id: p.integer().primary(), songs: () => p.manyToMany(Song).fixedOrder() },
});

const test = onEachDatabase([Song, List], async (em) => {
  await em.insertMany(Song, [{ id: 1 }, { id: 2 }, { id: 3 }]);
  await em.insertMany(List, [{ id: 1 }, { id: 2 }]);
  await em.execute(`insert into list_songs (list_id, song_id)
    values (1, 3), (1, 3), (1, 1), (1, 3), (1, 2), (2, 2), (2, 2), (2, 2), (2, 3)`);
});

test('the limit of an include counts items, however often each is linked', async (t, em) => {
  const included = async (options) => {
    const Lists = EntityQuery.define(List, (query) => query.includeBy('songs', options));
    const { items } = await new Lists('include=songs', { em }).page({ plain: true });
    return items.map(({ songs }) => idsOf(songs));
  };
  const found = await em.find(List, {}, { populate: ['songs'], orderBy: { id: 'asc' }, strategy: 'select-in' });
  t.deepEqual(
    await included({ limit: 2 }),
    found.map(({ songs }) => idsOf(songs.getItems()).slice(0, 2)),
  );
  t.deepEqual(await included({ limit: 2, orderBy: '-id' }), [
    [3, 2],
    [3, 2],
  ]);
});
