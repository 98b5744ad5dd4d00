import { defineEntity, p } from '@mikro-orm/core';
import ava from 'ava';
import { DeclarationError } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { drivers, onEachDatabase, openDatabase } from '../support/databases.js';
import { client } from './support/requests.js';

const Name = defineEntity({ name: 'Name', properties: { id: p.integer().primary(), text: p.text().nullable() } });

/** Each text, and how a person without those keys types it. */
const TYPED = {
  Gonçalves: 'goncalves',
  Goncalves: 'goncalves',
  BJØRN: 'bjorn',
  Wójcik: 'wojcik',
  Łukasz: 'lukasz',
  Đorđe: 'dorde',
  Straße: 'strasse',
  STRAẞE: 'strasse',
  Maßstab: 'massstab',
  Kırmızı: 'kirmizi',
  İZMİR: 'izmir',
  Hämäläinen: 'hamalainen',
  'Nguyễn Thị Hường': 'nguyen thi huong',
  Cœur: 'coeur',
  Ǽsir: 'aesir',
  Þórður: 'thordur',
  'Inés\n100% [a_b]?': 'ines\n100% [a_b]?',
  Οδός: 'οδοσ',
  ΟΔΟΣ: 'οδοσ',
  Йод: 'йод',
  иод: 'иод',
  Всё: 'всё',
  все: 'все',
  かぎ: 'かぎ',
  かき: 'かき',
  한국: '한국',
  أحمد: 'أحمد',
  கொடி: 'கொடி',
};
const ROWS = Object.entries(TYPED)
  .flatMap(([text, typed]) => [...new Set([text, text.normalize('NFD')])].map((form) => ({ text: form, typed })))
  .map((row, at) => ({ id: at + 1, ...row }));
const where = (holds) => ROWS.filter(({ typed }) => holds(typed)).map(({ id }) => id);

const test = onEachDatabase([Name], (em) =>
  em.insertMany(Name, [...ROWS.map(({ id, text }) => ({ id, text })), { id: 999, text: null }]),
);

const Exact = EntityQuery.define(Name, (query) => {
  query.paginate(false);
  query.filterBy('text');
  query.filterBy('text', { as: 'like', operators: ['matches'] });
  query.searchBy('q', ['text']);
});
const Names = Exact.define((query) => query.configure({ ignoreAccents: true }));

test('a text is found as typed and as written, whether either side is composed or not', (t, em) =>
  client(t, Names, { em }).finds(
    ROWS.flatMap(({ text, typed }) =>
      [{ q: typed }, { text_cont: text }].map((params) => [params, where((other) => other === typed)]),
    ),
  ));

test('each start and each end of a text is found, also within a ligature', (t, em) =>
  client(t, Names, { em }).finds(
    ['strasse', 'massstab', 'coeur', 'aesir', 'thordur', 'hamalainen', 'йод', 'иод', 'かき'].flatMap((word) =>
      Array.from(word).flatMap((_, at) => {
        const [start, end] = [word.slice(0, at + 1), word.slice(at)];
        return [
          [{ text_start: start }, where((typed) => typed.startsWith(start))],
          [{ text_end: end }, where((typed) => typed.endsWith(end))],
          [{ text_cont: end }, where((typed) => typed.includes(end))],
        ];
      }),
    ),
  ));

test('patterns, words and negations ignore accents, and equality does not', (t, em) =>
  client(t, Names, { em }).finds([
    [{ like_matches: 'w_jc%' }, where((typed) => typed === 'wojcik')],
    [{ like_matches: 'stra_se' }, where((typed) => typed === 'strasse')],
    [{ like_matches: '%a%a%n' }, where((typed) => /a.*a.*n$/.test(typed))],
    [{ like_matches: '_од' }, where((typed) => typed.endsWith('од'))],
    [{ text_word_any: 'bjørn LUKASZ' }, where((typed) => typed === 'bjorn' || typed === 'lukasz')],
    [{ text_not_cont: 'é' }, [...where((typed) => !typed.includes('e')), 999]],
    [{ text: 'Goncalves' }, [ROWS.find(({ text }) => text === 'Goncalves').id]],
  ]));

test('without the setting, accents count', (t, em) =>
  client(t, Exact, { em }).finds({ 'q=wojcik': [], 'q=bjorn': [], 'q=strasse': [] }));

test('a hundred words find what each finds alone', async (t, em) => {
  const others = Array.from({ length: 95 }, (_, at) => `слово${at}`);
  const words = [...others, 'ЙОД', 'KIRMIZI', 'οδός', 'HÄMÄLÄINEN'];
  for (const Class of [Exact, Names.define((query) => query.configure({ limits: { conditions: 500 } }))]) {
    const ids = async (params) => (await new Class(params, { em }).page()).items.map(({ id }) => id);
    const alone = await Promise.all(words.slice(-4).map((q) => ids({ q })));
    t.true(alone.every((found) => found.length > 0));
    t.deepEqual(
      await ids({ text_word_any: words.join(' ') }),
      alone.flat().toSorted((one, other) => one - other),
    );
  }
});

test('the longest text is no database error, and more text is refused', async (t, em) => {
  const names = client(t, Names, { em });
  await names.finds([
    ...['o', 'α', 'й', '한'].map((letter) => [{ text_cont: letter.repeat(128) }, []]),
    [{ like_matches: '%o_'.repeat(42) }, []],
  ]);
  names.refuses([
    [{ q: [...'abcdefghijklmnopqrstu'].join(' ') }, /^limit: filter must not have more than 100 conditions/],
    [{ q: 'ß'.repeat(65) }, /^limit: q must not have more than 128 characters/],
    [{ text_cont_any: ['o'.repeat(129)] }, /^limit: text_cont_any must not have more than 128 characters/],
  ]);
});

test('the setting is true or false', (t, em) => {
  const declare = () =>
    new (Exact.define((query) => query.configure({ ignoreAccents: 'yes' })))('', { em }).resolvedScope();
  t.throws(declare, { instanceOf: DeclarationError, message: /ignoreAccents must be true or false/ });
});

if (drivers.includes('postgresql')) {
  ava.serial("an encoding other than UTF-8 is no fault of the client's text", async (t) => {
    const Loose = Exact.define((query) => query.configure({ ignoreAccents: true }));
    for (const encoding of ['LATIN1', 'SQL_ASCII']) {
      const { orm, drop } = await openDatabase('postgresql', [Name], {}, [], encoding);
      t.teardown(drop);
      const em = orm.em.fork();
      await em.insert(Name, { id: 1, text: 'Inés' });
      t.is(await new Exact({ text_cont: 'IN' }, { em }).count(), 1);
      for (const text_cont of ['inés', 'ines']) {
        const message = /ignoreAccents needs a database in UTF-8/;
        await t.throwsAsync(new Loose({ text_cont }, { em }).count(), { instanceOf: DeclarationError, message });
      }
    }
  });
}
