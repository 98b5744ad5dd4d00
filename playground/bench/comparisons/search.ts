import assert from 'node:assert/strict';
import { defineEntity, p } from '@mikro-orm/sql';
import range from 'lodash/range.js';
import { adviseIndexes, EntityQuery } from 'siftscope/mikro-orm';
import type { Bench, Comparison } from '../bench.js';
import { numbers, type Scratch, spread } from '../database.js';

const Article = defineEntity({
  name: 'Article',
  properties: { id: p.integer().primary(), title: p.string(), body: p.text() },
});

const CONSONANTS = 'bdfgklmnprstvz';
const WORDS = 2000;
/** Words of three syllables, such as `kolame`. */
const wordAt = (number: number): string =>
  range(3)
    .map((place) => {
      const syllable = Math.floor(((number * 7919) % 70 ** 3) / 70 ** place) % 70;
      return CONSONANTS.charAt(syllable % 14) + 'aeiou'.charAt(syllable / 14);
    })
    .join('');
const accented = (word: string) => word.replace(/[aeiou]/, (vowel) => `${vowel}\u0301`.normalize());

/** In a tenth of the articles each, and both in one of a hundred. */
const COMMON = 'stone garden';
/** In one article of 10,000. */
const RARE = 'goncalves';

/** Words as people type them. Like the plain word `nordwy`, each finds one article of 1,000. */
const LOOK_ALIKES = {
  'a curly apostrophe': 'o’dwyer',
  'a direction mark': 'nordwy\u200e',
  'a soft hyphen': 'nor\u00addwy',
  'full-width letters': 'ｎｏｒｄｗｙ',
  'an accent that may be stored decomposed': 'brückner',
} as const;

/** Titles of four words and bodies of twelve. One word in `accentEvery` has an accent. */
function seedOf(rows: number, accentEvery: number): string[] {
  const words = range(WORDS).map((at) => `(${at}, '${at % accentEvery === 1 ? accented(wordAt(at)) : wordAt(at)}')`);
  const word = (salt: number) => `(select word from lexicon where id = ${spread(7919 + 104 * salt, WORDS)})`;
  const text = (salts: number[]) => salts.map(word).join(` || ' ' || `);
  const sometimes = (salt: number, every: number, added: string) =>
    `case ${spread(salt, every)} when 0 then ' ${added}' else '' end`;
  return [
    'create table lexicon (id integer primary key, word text)',
    `insert into lexicon values ${words.join(', ')}`,
    `${numbers(rows)} insert into article (id, title, body)
      select n, ${text(range(4))} || ${sometimes(15485, 20, 'stone')} || ${sometimes(32452, 20, 'gardens')},
        ${text(range(4, 16))} || ${sometimes(49979, 20, 'milestone')} || ${sometimes(67867, 20, 'garden.')}
          || case n % 10000 when 7 then ' ${RARE}' else '' end
          || case n % 1000 when 9 then ' nordwy o''dwyer brückner' else '' end
      from numbers`,
  ];
}

const articles = (options: object, ignoreAccents = false) =>
  EntityQuery.define(Article, (query) => {
    query.configure({ ignoreAccents });
    query.searchBy('q', ['title', 'body'], options);
  });
const Plain = articles({});
const Ranked = articles({ weights: { title: 3 } });
const Unaccented = articles({}, true);
const FullText = articles({ fullText: 'english' });

const search =
  (Class: typeof Plain, q: string, { em }: Scratch) =>
  async () => {
    const { total, items } = await new Class({ q }, { em: em.fork() }).page();
    assert.notEqual(total, 0, `No article has "${q}"`);
    return { total, shown: items.length };
  };

async function compareLookAlikes(bench: Bench, of: string, data: Scratch): Promise<void> {
  for (const [kind, q] of Object.entries(LOOK_ALIKES)) {
    await bench.compare(`A search ${of} for a word with ${kind}, over a plain word`, {
      ours: search(Plain, q, data),
      against: search(Plain, 'nordwy', data),
      target: { atMost: 1.5 },
    });
  }
}

async function compareOn(bench: Bench, rows: number): Promise<void> {
  const of = `of ${rows.toLocaleString('en')} rows`;
  // One word in 50 gives an accent to 28% of the rows.
  const data = await bench.scratch([Article], seedOf(rows, 50));

  if (bench.wants('ranked')) {
    await bench.compare(`A search ${of} for two words, ranked over unranked`, {
      ours: search(Ranked, COMMON, data),
      against: search(Plain, COMMON, data),
      target: { atMost: 1.5 },
    });
  }
  if (bench.wants('accents')) {
    for (const q of [COMMON, RARE]) {
      await bench.compare(`A search ${of} for "${q}", ignoring accents over not`, {
        ours: search(Unaccented, q, data),
        against: search(Plain, q, data),
        target: { atMost: 2 },
      });
    }
  }
  if (bench.wants('look-alikes')) await compareLookAlikes(bench, of, data);
  if (!bench.wants('search-indexes') || bench.driver !== 'postgresql') return;
  const indexed = await bench.scratch([Article], seedOf(rows, 50));
  for (const [name, Class] of Object.entries({ fullText: FullText, ignoreAccents: Unaccented })) {
    for (const { sql } of await adviseIndexes(Class, { attributes: { em: indexed.em.fork() } }))
      await indexed.em.execute(sql);
    await indexed.em.execute('vacuum analyze');
    await bench.compare(`A rare word ${of} with ${name}, before the advice over after`, {
      ours: search(Class, RARE, data),
      against: search(Class, RARE, indexed),
      target: { atLeast: 10 },
    });
  }
  for (const { sql } of await adviseIndexes(Plain, { attributes: { em: indexed.em.fork() } }))
    await indexed.em.execute(sql);
  await compareLookAlikes(bench, `${of} with the advised index`, indexed);
}

export default {
  about: 'Ranked searches, searches that ignore accents or have look-alikes, and the indexes advised for them',
  parts: ['ranked', 'accents', 'look-alikes', 'search-indexes'],
  async run(bench) {
    for (const rows of bench.size({ full: [200_000, 2_000_000], quick: [20_000], check: [10_000] }))
      await compareOn(bench, rows);
  },
} satisfies Comparison;
