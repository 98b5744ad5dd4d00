import assert from 'node:assert/strict';
import { defineEntity, p } from '@mikro-orm/core';
import { respond } from 'siftscope/http';
import { EntityQuery } from 'siftscope/mikro-orm';
import type { Comparison } from '../bench.js';
import { numbers } from '../database.js';

const id = () => p.integer().primary();
const Artist = defineEntity({ name: 'Artist', properties: { id: id(), name: p.string() } });
const Album = defineEntity({
  name: 'Album',
  properties: { id: id(), title: p.string(), artist: () => p.manyToOne(Artist) },
});
const Playlist = defineEntity({ name: 'Playlist', properties: { id: id(), name: p.string() } });
const Track = defineEntity({
  name: 'Track',
  properties: {
    id: id(),
    name: p.string(),
    composer: p.string().nullable(),
    milliseconds: p.integer(),
    album: () => p.manyToOne(Album),
    playlists: () => p.manyToMany(Playlist),
  },
});

const ROWS = 50;
const TRACKS = 2000;
/** The ordinary tracks are on 3 playlists each. The last two pages of tracks are on 20 and on 200. */
const [FEW, MANY] = [20, 200];

const Plain = EntityQuery.define(Track, (query) => query.includeBy('album.artist', 'playlists'));
const Sparse = EntityQuery.define(Track, (query) =>
  query.selectBy('name', 'composer', 'milliseconds', 'album.title', 'album.artist.name', 'playlists.name'),
);
const TO_ONE = 'name,composer,milliseconds,album.title,album.artist.name';

const CASES = [
  {
    what: 'a to-one path of two steps',
    populate: ['album.artist'],
    fields: TO_ONE,
    targets: { sqlite: 0.4, postgresql: 0.55 },
  },
  {
    what: 'that path and a many-to-many collection',
    populate: ['album.artist', 'playlists'],
    fields: `${TO_ONE},playlists.name`,
    targets: { sqlite: 0.2, postgresql: 0.33 },
  },
] as const;

interface Listed {
  total: number;
  items: { playlists?: { id: number }[] }[];
}

/** The ORM gives the items of a collection in no fixed order. */
function listIn(text: unknown): Listed {
  const { total, items }: Listed = JSON.parse(String(text));
  for (const { playlists } of items) playlists?.sort((one, other) => one.id - other.id);
  return { total, items };
}

const onPlaylists = (count: number, first: number, last: number) =>
  `${numbers(count)} insert into track_playlists (track_id, playlist_id) select track.id, (track.id + n) % ${MANY} + 1
    from track, numbers where track.id between ${first} and ${last}`;

export default {
  about: 'A whole response with related rows, from the URL to the JSON text, against findAndCount and JSON.stringify',
  async run(bench) {
    const { em } = await bench.scratch(
      [Artist, Album, Playlist, Track],
      [
        `${numbers(100)} insert into artist (id, name) select n, 'artist ' || n from numbers`,
        `${numbers(TRACKS / 10)} insert into album (id, title, artist_id) select n, 'album ' || n, n % 100 + 1 from numbers`,
        `${numbers(MANY)} insert into playlist (id, name) select n, 'playlist ' || n from numbers`,
        `${numbers(TRACKS)} insert into track (id, name, composer, milliseconds, album_id)
          select n, 'track ' || n, 'composer ' || n, 1000 * n, (n - 1) / 10 + 1 from numbers`,
        onPlaylists(3, 1, TRACKS - 2 * ROWS),
        onPlaylists(FEW, TRACKS - 2 * ROWS + 1, TRACKS - ROWS),
        onPlaylists(MANY, TRACKS - ROWS + 1, TRACKS),
        'analyze',
      ],
    );
    const responses = ({ populate, fields }: (typeof CASES)[number], page = 1) => {
      const textOf = (Class: typeof Plain, params: string, plain: boolean) => async () => {
        const url = `/tracks?${params}&perPage=${ROWS}&page=${page}`;
        return JSON.stringify((await respond(new Class(url, { em: em.fork() }), url, { plain })).body);
      };
      return { Plain: textOf(Plain, `include=${populate}`, true), Sparse: textOf(Sparse, `fields=${fields}`, false) };
    };

    for (const one of CASES) {
      const against = async () => {
        const options = { populate: one.populate, orderBy: { id: 'asc' }, limit: ROWS } as const;
        const [items, total] = await em.fork().findAndCount(Track, {}, options);
        return JSON.stringify({ items, total });
      };
      for (const [form, ours] of Object.entries(responses(one))) {
        await bench.compare(`${form} rows with ${one.what}, over findAndCount`, {
          ours,
          against,
          target: { atMost: one.targets[bench.driver] },
          check: (text, expected) => assert.deepEqual(listIn(text), listIn(expected)),
        });
      }
    }

    const [few, many] = [responses(CASES[1], TRACKS / ROWS - 1), responses(CASES[1], TRACKS / ROWS)];
    const relatedIn = (text: unknown) => listIn(text).items.flatMap(({ playlists }) => playlists).length;
    for (const form of ['Plain', 'Sparse'] as const) {
      await bench.compare(`${form} rows with ${ROWS * MANY} related rows, over ${ROWS * FEW}`, {
        ours: many[form],
        against: few[form],
        target: { atMost: 12 },
        check: (large, small) => assert.deepEqual([relatedIn(large), relatedIn(small)], [ROWS * MANY, ROWS * FEW]),
      });
    }
  },
} satisfies Comparison;
