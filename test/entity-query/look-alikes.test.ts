// Text as phones, Macs and copied pages give it.
import { defineEntity, p } from '@mikro-orm/core';
import { muiGridRows } from 'siftscope/grids';
import { adviseIndexes, EntityQuery } from 'siftscope/mikro-orm';
import { walk } from '../paging/support/walks.js';
import { isMysqlFamily, onEachDatabase, openDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';
import { statementsOf } from '../support/statements.js';
import { client } from './support/requests.js';

const Card = defineEntity({
  name: 'Card',
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    note: p.string().nullable(),
    parent: () => p.manyToOne(Card).nullable(),
    children: () => p.oneToMany(Card).mappedBy('parent'),
  },
});

const decomposed = (text) => text.normalize('NFD');
const APOSTROPHES = ["O'Dwyer", 'O’Dwyer', 'oʼdwyer'];
const CAFES = ['Crème café', decomposed('CRÈME CAFÉ')];
const REPORTS = ['보고서', decomposed('보고서')];
const NAMES = [
  ...[
    'Marsh Tilda',
    'Tilda Marsh',
    'Tilda\u00a0Marsh',
    'Tilda Marsh Ltd',
    ...APOSTROPHES,
    'O-Dwyer',
    ...CAFES,
    ...REPORTS,
  ],
  ...[
    'the "Owl"',
    'the „Owl“',
    'nightowl',
    'night\u00adowl',
    '104',
    '１０４',
    '5% off',
    '50 off',
    'C# guide',
    'C guide',
  ],
  ...['Budget - Spring', 'Budget - Autumn', 'İSTANBUL', 'INVOICE', 'ınvoıce', 'ＷＥＢ'],
];
const ids = (...names) => names.map((name) => NAMES.indexOf(name) + 1).toSorted((one, other) => one - other);

const seed = (em) =>
  em.insertMany(
    Card,
    NAMES.map((name, at) => ({
      id: at + 1,
      name,
      note: name === 'C guide' ? 'tilda marsh' : null,
      parent: at ? 1 : null,
    })),
  );
const test = onEachDatabase([Card], seed);
const onPostgresql = test.on((driver) => driver === 'postgresql');

const cards = (settings = {}, search = {}) =>
  EntityQuery.define(Card, (query) => {
    query.configure(settings);
    query.filterBy('name', 'children.name');
    query.filterBy('name', { as: 'like', operators: ['matches'] });
    query.searchBy('q', ['name'], search);
  });
const Cards = cards();

/** What is typed, and the names that it finds. */
const FOUND = [
  ...[...APOSTROPHES, 'O´Dwyer'].map((typed) => [typed, APOSTROPHES]),
  ...CAFES.map((typed) => [typed, CAFES]),
  ...REPORTS.map((typed) => [typed, REPORTS]),
  ['\u202anightowl\u202c', ['nightowl']],
  ['night\u00adowl', ['nightowl', 'night\u00adowl']],
  ['１０４', ['104', '１０４']],
  ['104', ['104']],
  ['ｗｅｂ', ['ＷＥＢ']],
  ['Ｏ’Ｄｗｙｅｒ', APOSTROPHES],
  ['O\u2011Dwyer', ['O-Dwyer']],
];

for (const ignoreAccents of [false, true]) {
  test(`look-alikes count as the plain character, with ignoreAccents ${ignoreAccents}`, async (t, em) => {
    const names = ['q', 'name_cont', 'name_start', 'name_end', 'name_word_all', 'like_matches'];
    const Class = cards({ ignoreAccents });
    const cases = [
      ...FOUND.flatMap(([typed, found]) => names.map((name) => [{ [name]: typed }, ids(...found)])),
      [{ name_end: 'Tilda\u00a0Marsh' }, ids('Tilda Marsh', 'Tilda\u00a0Marsh')],
      [{ name_cont: '“owl”' }, ids('the "Owl"', 'the „Owl“')],
      [{ name_cont: '\u00ad' }, ids('night\u00adowl')],
      [{ like_matches: '５％ off' }, ids('5% off')],
      [{ name_not_cont: 'O’Dwyer', name_end: 'dwyer' }, ids('O-Dwyer')],
    ];
    for (const [params, expected] of cases)
      t.deepEqual(idsOf((await new Class(params, { em }).page()).items), expected, JSON.stringify(params));
  });
}

test('a word among many finds what it finds alone', async (t, em) => {
  const others = Array.from({ length: 21 }, (_, at) => `é${at}`);
  for (const [typed, found] of FOUND.filter(([typed]) => !typed.includes(' ')).concat([['CAFÉ', CAFES]])) {
    for (const params of [{ name_word_any: [...others, typed] }, { name_cont_any: [...others, typed] }]) {
      t.deepEqual(idsOf((await new Cards(params, { em }).page()).items), ids(...found), typed);
    }
  }
});

test('equality stays exact, in a grid too', async (t, em) => {
  await client(t, Cards, { em }).finds(['O’Dwyer', '１０４', 'Tilda\u00a0Marsh'].map((name) => [{ name }, ids(name)]));
  const equal = async (value) => {
    const filterModel = { items: [{ field: 'name', operator: 'equals', value }] };
    return idsOf((await muiGridRows(Cards, { filterModel, start: 0, end: 9 }, { em })).rows);
  };
  t.deepEqual(await equal('o’dwyer'), ids('O’Dwyer'));
  t.deepEqual(await equal('creme cafe'), ids(...CAFES));
});

test('in a search, quotes mark a phrase and the punctuation around a word is optional', (t, em) =>
  client(t, Cards, { em }).finds([
    ...['"Tilda Marsh"', '“tilda marsh”', '(«Tilda Marsh»)'].map((q) => [{ q }, ids('Tilda Marsh', 'Tilda Marsh Ltd')]),
    [{ q: 'ltd "Tilda Marsh",' }, ids('Tilda Marsh Ltd')],
    ...['"Marsh Ltd', 'Marsh, (Ltd.)', '<ltd>', '¿ltd? — \u200e'].map((q) => [{ q }, ids('Tilda Marsh Ltd')]),
    [{ q: 'Budget – Spring' }, ids('Budget - Spring')],
    [{ q: 'C#' }, ids('C# guide')],
    [{ q: '5%' }, ids('5% off')],
    [{ q: '-' }, ids('O-Dwyer', 'Budget - Spring', 'Budget - Autumn')],
  ]));

test('a bulk action refuses a search that has only invisible marks', async (t, em) => {
  t.is(await new Cards({ q: '\u200e' }, { em }).count(), NAMES.length);
  await t.throwsAsync(new Cards({ q: '\u200e' }, { em }).deleteAll(), { message: /^q / });
  await t.throwsAsync(new Cards({ like_matches: '%\u200e' }, { em }).deleteAll(), { message: /^like_matches / });
  t.is(await em.count(Card), NAMES.length);
});

test('look-alikes reach no hidden row, in a scope that joins, a stream and a bulk action', async (t, outer) => {
  const Visible = cards({ ignoreAccents: true }, { weights: {} }).define((query) => {
    query.restrict(Card, () => ({ id: { $nin: ids('O’Dwyer', CAFES[0]) } }));
    query.baseScope(({ scope }) => scope.leftJoin(`${scope.alias}.children`, 'child'));
  });
  const em = outer.fork();
  await em.begin();
  try {
    for (const [q, found] of [
      ['Ｏ’Dwyer,', ids("O'Dwyer", 'oʼdwyer')],
      ['“creme café”', ids(CAFES[1])],
    ]) {
      t.deepEqual(idsOf(await Array.fromAsync(new Visible({ q }, { em }).stream({ batchSize: 1 }))), found);
      await new Visible({ q }, { em }).updateAll({ note: q });
      t.deepEqual(idsOf(await em.find(Card, { note: q }, { orderBy: { id: 'asc' } })), found);
    }
  } finally {
    await em.rollback();
  }
});

const Ranked = Cards.define((query) => query.searchBy('q', ['name', 'note'], { weights: { name: 5 } }));
const BY_RANK = ['Tilda Marsh', 'C guide', 'Marsh Tilda', 'Tilda Marsh Ltd', 'Tilda\u00a0Marsh'].flatMap((name) =>
  ids(name),
);

test('a value that is the whole search ranks first, whatever the weight of its field', async (t, em) => {
  for (const q of ['Tilda Marsh', ' tilda,  marsh! ']) {
    const { forwards, backwards } = await walk((from) => new Ranked({ q, perPage: 2, ...from }, { em }).cursorPage());
    t.deepEqual(forwards.slice(0, 3), BY_RANK.slice(0, 3));
    t.deepEqual([backwards, forwards.toSorted()], [forwards, BY_RANK.toSorted()]);
  }
});

/** Written at commit 97701fb, for `q=Tilda Marsh`, at the row `Tilda Marsh`. That row then had the score of `Marsh Tilda`. */
const oldCursorOn = (driver) =>
  isMysqlFamily(driver) ? 'AVszNjE3ODYwNzc4LDAsIjEzMDAwIiwiMTIiXawOc50' : 'AVszNjE3ODYwNzc4LDAsIjMwMDAiLCIyIl3eeCTl';

test('a ranked cursor from before whole searches ranked first leads on from its row', async (t, em, driver) => {
  const from = async (side) =>
    idsOf((await new Ranked({ q: 'Tilda Marsh', perPage: 2, [side]: oldCursorOn(driver) }, { em }).cursorPage()).items);
  t.deepEqual([await from('before'), await from('after')], [[], BY_RANK.slice(1, 3)]);
});

test('a facet on a collection counts under a search of related rows without accents', async (t, em) => {
  const Faceted = cards({ ignoreAccents: true }).define((query) => {
    query.searchBy('q', ['note', 'children.parent.children.name']);
    query.facetBy('children.note');
  });
  const facets = await new Faceted({ q: 'o’dwyer crème' }, { em }).facets();
  t.deepEqual(facets['children.note'], [
    { value: 'tilda marsh', count: 1 },
    { value: null, count: 1 },
  ]);
});

test('the largest texts and the deepest statements are no database error', async (t, em) => {
  const Deep = cards({ ignoreAccents: true }).define((query) =>
    query.searchBy('q', ['children.parent.children.name'], { weights: {} }),
  );
  const nested = { or: [{ name: 'x' }, { not: { and: [{ 'children.name_not_cont': 'strasse й' }] } }] };
  await client(t, Deep, { em }).finds([
    [{ filter: nested }, []],
    [{ like_matches: 'cr_me c_fe' }, ids(...CAFES)],
  ]);
  t.deepEqual((await walk((from) => new Deep({ q: 'cafe crème', ...from }, { em }).cursorPage())).forwards, [1]);

  const all = client(t, cards({}, { weights: {} }), { em });
  await all.finds(['ｉ'.repeat(1365), 'ế'.repeat(1365), 'a’'.repeat(500)].map((text) => [{ name_cont: text }, []]));
  await all.finds([[{ q: 'a’'.repeat(500) }, []]]);
  all.refuses([[{ name_cont: '"'.repeat(501) }, /^limit: .*500 quotes/]]);
});

onPostgresql('full text takes look-alikes, and only a dash before a word negates', (t, em) =>
  client(t, cards({}, { fullText: 'english' }), { em }).finds([
    ...['Budget - Spring', 'Budget –Spring', 'Budget -Autumn', 'Ｓｐｒｉｎｇ\u200e', 'budget -ａｕｔｕｍｎ'].map(
      (q) => [{ q }, ids('Budget - Spring')],
    ),
    [{ q: '“Marsh Tilda”' }, ids('Marsh Tilda')],
    [{ q: '１０４' }, ids('104', '１０４')],
    [{ q: 'café' }, ids(...CAFES)],
    [{ q: '보고서' }, ids(...REPORTS)],
    [{ q: 'crème -café' }, []],
    ...['"Budget"- Spring', 'Budget (- Spring)'].map((q) => [{ q }, ids('Budget - Spring')]),
  ]),
);

onPostgresql('in full text too, a value that is the whole search ranks first', async (t, em) => {
  const Weighted = Cards.define((query) =>
    query.searchBy('q', ['name', 'note'], { fullText: 'english', weights: { name: 10_000 } }),
  );
  const pageOf = (from) => new Weighted({ q: 'Tilda Marsh!', perPage: 2, ...from }, { em }).cursorPage();
  const { forwards, backwards } = await walk(pageOf);
  t.deepEqual(forwards.slice(0, 3), BY_RANK.slice(0, 3));
  t.deepEqual(backwards, forwards);
});

const LOCALES = {
  'C.UTF-8': `locale 'C.UTF-8'`,
  C: `locale 'C'`,
  ICU: `locale 'C.UTF-8' locale_provider icu icu_locale 'en'`,
  Turkish: `locale 'C.UTF-8' locale_provider icu icu_locale 'tr'`,
};

for (const [name, locale] of Object.entries(LOCALES)) {
  onPostgresql(`under the locale ${name}, the advised index finds the rows that other databases find`, async (t) => {
    const { orm, drop } = await openDatabase('postgresql', [Card], {}, [], 'UTF8', locale);
    t.teardown(drop);
    await seed(orm.em.fork());
    for (const ignoreAccents of [false, true]) {
      const Class = EntityQuery.define(Card, (query) => {
        query.configure({ ignoreAccents });
        query.searchBy('q', ['name']);
        query.filterBy('name', { operators: ['cont'] });
      });
      for (const { sql } of await adviseIndexes(Class, { attributes: { em: orm.em.fork() } }))
        await orm.em.execute(sql);
      const cases = [
        ['istanbul', ['İSTANBUL']],
        ['invoice', ignoreAccents ? ['INVOICE', 'ınvoıce'] : ['INVOICE']],
        ['INVOICE', ['INVOICE', 'ınvoıce']],
        ['o’dwyer', APOSTROPHES],
        ['night\u00adowl', ['nightowl', 'night\u00adowl']],
        ['café', CAFES],
        ['ＮＩＧＨＴＯＷＬ', ['nightowl']],
        ['ｗｅｂ', ['ＷＥＢ']],
      ];
      await orm.em.fork().transactional(async (em) => {
        await em.execute('set local enable_seqscan = off');
        for (const [q, found] of cases) {
          const [statement] = await statementsOf(em, async () =>
            t.is(await new Class({ q }, { em }).count(), found.length, q),
          );
          t.regex(JSON.stringify(await em.execute(`explain ${statement}`)), /Bitmap Index Scan/, q);
          const crowded = {
            name_cont_any: [...Array.from({ length: ignoreAccents ? 0 : 21 }, (_, at) => `é${at}`), q],
          };
          t.deepEqual(idsOf((await new Class(crowded, { em }).page()).items), ids(...found), q);
        }
      });
    }
  });
}

onPostgresql('a database in LATIN1 is sent no character that the client has not typed', async (t) => {
  const { orm, drop } = await openDatabase('postgresql', [Card], {}, [], 'LATIN1');
  t.teardown(drop);
  await orm.em.fork().insertMany(Card, [
    { id: 1, name: "Mimi O'Dwyer café" },
    { id: 2, name: 'Other' },
  ]);
  const crowd = Array.from({ length: 21 }, (_, at) => `é${at}`);
  const words = ['mimi', "o'dwyer", 'o’dwyer', 'café'];
  const em = orm.em.fork();
  await client(t, cards({}, { weights: {} }), { em }).finds(
    words.flatMap((q) => [
      [{ q }, [1]],
      [{ name_cont_any: [...crowd, q] }, [1]],
    ]),
  );
  await client(t, cards({}, { fullText: 'simple' }), { em }).finds([[{ q: 'café' }, [1]]]);
});
