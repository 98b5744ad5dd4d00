import { defineEntity, p, sql } from '@mikro-orm/core';
import { param } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { walk } from '../paging/support/walks.js';
import { isMysqlFamily, onEachDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';
import { client } from './support/requests.js';

const Word = defineEntity({
  name: 'Word',
  properties: { id: p.integer().primary(), text: p.string(), code: p.character().length(5), blind: p.string() },
});

const LETTERS = ['İzmir', 'IZMIR', 'kırmızı', 'KIRMIZI', 'kirmizi', 'οδος', 'ΟΔΟΣ', 'οδοσ', 'straße', 'STRAẞE', 'µm'];
const SIGNS = ["O'Brien", '\\', "\\' or 1=1 -- ", 'a\\\\b', 'say "hi"', 'a\nb\tc', "'?'"];
const TEXTS = [...LETTERS, ...SIGNS];
const idOf = (text) => TEXTS.indexOf(text) + 1;

const test = onEachDatabase([Word], async (em, driver) => {
  await em.insertMany(
    Word,
    TEXTS.map((text, at) => ({ id: at + 1, text, code: at === 0 ? 'ab' : 'abcde', blind: text })),
  );
  if (driver !== 'postgresql') return;
  await em.execute(`create collation blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false)`);
  await em.execute('alter table word alter column blind type text collate blind');
});

const Words = EntityQuery.define(Word, (query) => {
  query.operator('is', { on: ['text'], condition: (column, value) => sql`${column} = ${value}` });
  query.filterBy('text', 'code', 'blind');
  query.filterBy('text', { as: 'like', operators: ['matches'] });
  query.filterBy(param.string('custom'), (_, text) => ({ text }));
  query.queryBy('block', ({ scope }, text) => scope.andWhere({ text: { $in: [text] } }));
  query.sortBy('text');
  query.facetBy('id');
});

const FOUND = {
  İZMİR: ['İzmir', 'IZMIR'],
  izmir: ['İzmir', 'IZMIR'],
  KIRMIZI: ['kırmızı', 'KIRMIZI', 'kirmizi'],
  kırmızı: ['kırmızı', 'KIRMIZI'],
  kirmizi: ['KIRMIZI', 'kirmizi'],
  ΟΔΟΣ: ['οδος', 'ΟΔΟΣ', 'οδοσ'],
  οδος: ['οδος', 'ΟΔΟΣ', 'οδοσ'],
  Straße: ['straße', 'STRAẞE'],
  STRAẞE: ['straße', 'STRAẞE'],
  µM: ['µm'],
};

test('a letter is found in each of its forms, whatever the collation', (t, em) =>
  client(t, Words, { em }).finds(
    Object.entries(FOUND).flatMap(([word, texts]) =>
      ['text_cont', 'blind_end', 'like_matches'].map((name) => [{ [name]: word }, texts.map(idOf)]),
    ),
  ));

test('the padding of char(n) is no part of its text', (t, em) =>
  client(t, Words, { em }).finds({ 'code_end=b': [1], 'code=ab': [1] }));

test('a pattern has a limited number of wildcards', async (t, em) => {
  const words = client(t, Words, { em });
  await words.finds([[{ like_matches: '%_'.repeat(100) }, []]]);
  words.refuses([[{ like_matches: '%_'.repeat(101) }, /^limit: like_matches must not have more than 100 wildcards/]]);
});

test('the longest text that a param can hold is no database error', (t, em) =>
  client(t, Words, { em }).finds([
    ...['I'.repeat(4096), 'σ'.repeat(2048), '*'.repeat(4096)].map((text) => [{ text_cont: text }, []]),
    [{ like_matches: `é${'_'.repeat(4000)}` }, []],
    [{ like_matches: `%é${'_'.repeat(30)}`.repeat(100) }, []],
  ]));

for (const mode of ['', 'NO_BACKSLASH_ESCAPES']) {
  test(`quotes and backslashes stay text in the SQL mode '${mode}'`, (t, outer, driver) =>
    outer.transactional(async (em) => {
      if (isMysqlFamily(driver)) await em.execute('set session sql_mode = ?', [mode]);
      for (const text of SIGNS) {
        for (const name of ['text', 'text_in', 'text_is', 'custom', 'block']) {
          await client(t, Words, { em }).finds([[{ [name]: text }, [idOf(text)]]]);
        }
        const holders = TEXTS.filter((other) => other.includes(text));
        await client(t, Words, { em }).finds([[{ text_cont: text }, holders.map(idOf)]]);
        t.deepEqual(await new Words({ text }, { em }).facets(), { id: [{ value: idOf(text), count: 1 }] });
      }
      const { forwards } = await walk((from) => new Words({ sort: 'text', perPage: 1, ...from }, { em }).cursorPage());
      t.deepEqual(forwards, idsOf(await em.find(Word, {}, { orderBy: { text: 'asc' } })));
      if (isMysqlFamily(driver)) await em.execute('set session sql_mode = default');
    }));
}

test('a word among a hundred finds what it finds alone', async (t, em) => {
  const found = async (params) => idsOf((await new Words(params, { em }).page({ paginate: false })).items);
  // As long as the limit on a value allows.
  const others = Array.from({ length: 99 }, (_, at) => `${at}${'жизнь'.repeat(3)}`).join(' ');
  for (const word of [...LETTERS, 'ιzm', 'izm', 'KIR', "'?'", '\\', 'a|b', '.', '[i]']) {
    t.deepEqual(await found({ text_word_any: `${others} ${word}` }), await found({ text_word_any: word }), word);
  }
  t.deepEqual(await found({ text_word_any: `${others} Οδοσ` }), ['οδος', 'ΟΔΟΣ', 'οδοσ'].map(idOf));
});
