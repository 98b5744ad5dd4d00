// Which requests a bulk action takes. Each case runs in a transaction that is rolled back.
import { DeclarationError, InvalidParamsError, param } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { entities, Member, OWN, seed } from '../support/tenants.js';
import { undone } from '../support/tickets.js';

const test = onEachDatabase(entities, seed);

const members = (declare = (_query) => {}) =>
  EntityQuery.define(Member, (query) => {
    query.tenant('tenant');
    query.filterBy('id', 'name', 'active', 'team', 'tags.name');
    query.filterBy('team.name', { if: () => false });
    query.filterBy(param.boolean('teamless'), (_, isTeamless) => (isTeamless ? { team: null } : undefined));
    query.searchBy('q', ['name', 'team.name']);
    query.sortBy('name');
    query.includeBy('team');
    query.queryBy('from', (_, from) => ({ id: { $gte: Number(from) } }));
    query.queryBy('low', 'high', (_, low, high) => ({ id: { $gte: Number(low), $lte: Number(high) } }));
    query.queryBy({ state: 'idle' }, () => ({ active: false }));
    query.queryBy('staff', () => ({ id: 1 }), { if: () => false });
    query.siftBy('red', (sift) => sift.query(() => ({ team: 1 })));
    declare(query);
  });
const Members = members();

/** The ids that `deleteAll` removes, or its error. After an error, no row may be missing. */
const outcome = (t, em, params, options, queryClass = Members) =>
  undone(em, async (inner) => {
    const idsNow = async () => (await inner.execute('select id from member order by id')).map(({ id }) => id);
    const before = await idsNow();
    const result = await new queryClass(params, { em: inner, tenant: 1 }).deleteAll(options).catch((error) => error);
    const after = await idsNow();
    const gone = before.filter((id) => !after.includes(id));
    t.is(gone.length, result instanceof Error ? 0 : result);
    return result instanceof Error ? result : gone;
  });

async function refuses(t, em, cases, options, queryClass) {
  for (const [params, name] of Object.entries(cases)) {
    const error = await outcome(t, em, params, options, queryClass);
    t.true(error instanceof InvalidParamsError, `${params}: ${error}`);
    t.is(error.issues[0].param, name, params);
  }
}

test('a search, a group, a block and a sifter each narrow the action', async (t, em) => {
  const cases = {
    'q=red': [1, 2],
    'filter[or][0][name]=cy&filter[or][1][tags.name]=new': [1, 2, 3],
    'id[gt]=1&id[lt]=4&sort=-name&include=team': [2, 3],
    'id[between]=3,': [3, 4],
    'teamId=2': [3],
    'from=3&page=': [3, 4],
    'low=2&high=3': [2, 3],
    'state=idle': [2],
    'red=1': [1, 2],
    'teamless=1': [4],
    'teamless=0&name=cy': [3],
  };
  for (const [params, ids] of Object.entries(cases)) t.deepEqual(await outcome(t, em, params), ids, params);
});

const ACCENT = '\u0301';
const Folding = members((query) => {
  query.configure({ ignoreAccents: true });
  query.searchBy('same', ['name'], { sameField: true });
  query.filterBy('name', { as: 'title', operators: ['matches', 'does_not_match'] });
});

test('a text that every row matches is a blank filter', async (t, em) => {
  for (const params of [
    { q: ACCENT },
    { q: `${ACCENT} \u0341\u0308` },
    { q: '\u00a0' },
    { same: ACCENT },
    { name_cont: ACCENT },
    { name_start: ACCENT },
    { name_end: ACCENT },
    { name_cont_any: ['cy', ACCENT] },
    { name_cont_all: [ACCENT] },
    { name_word_any: `cy ${ACCENT}` },
    { name_word_all: ACCENT },
    { title_matches: '%' },
    { title_matches: `%${ACCENT}%` },
    { filter: { or: [{ name: 'cy' }, { q: ACCENT }] } },
    { filter: { not: { name_not_cont: ACCENT } } },
  ]) {
    const title = JSON.stringify(params);
    t.like(await outcome(t, em, params, {}, Folding), { issues: [{ code: 'required' }] }, title);
    t.deepEqual(await outcome(t, em, params, { expect: OWN.length }, Folding), OWN, title);
  }
  const overridden = await outcome(t, em, { id_gt: 0 }, { overrides: { q: ACCENT } }, Folding);
  t.true(overridden instanceof DeclarationError);
});

test('a lone accent beside a word, or under a negation, leaves a filter that narrows', async (t, em) => {
  for (const [params, ids] of [
    [{ q: `cy ${ACCENT}` }, [3]],
    [{ name_cont_all: ['cy', ACCENT] }, [3]],
    [{ name_word_all: `cy ${ACCENT}` }, [3]],
    [{ title_matches: 'cy%' }, [3]],
    [{ title_matches: '\\%' }, []],
    [{ title_does_not_match: '%' }, []],
    [{ filter: { not: { q: ACCENT } } }, []],
  ]) {
    t.deepEqual(await outcome(t, em, params, {}, Folding), ids, JSON.stringify(params));
  }
});

test('a character that collations ignore does not match every row', async (t, em) => {
  for (const queryClass of [Members, Folding]) {
    // A search ignores invisible marks, so a search for nothing else is blank.
    for (const q of ['\u200b', '\u00ad', '\ufe0f']) {
      t.like(await outcome(t, em, { q }, {}, queryClass), { issues: [{ code: 'required' }] }, JSON.stringify(q));
    }
    for (const q of ['\u0001', '\u0305', '%', '_']) {
      t.deepEqual(await outcome(t, em, { q }, {}, queryClass), [], JSON.stringify(q));
    }
  }
  t.deepEqual(await outcome(t, em, { q: ACCENT }), []);
});

test('an empty list of exclusions is a blank filter', async (t, em) => {
  for (const params of [{ id_not_in: [] }, { filter: { not: { id: { in: [] } } } }]) {
    t.like(await outcome(t, em, params), { issues: [{ code: 'required' }] });
    t.deepEqual(await outcome(t, em, params, { expect: OWN.length }), OWN);
  }
  t.deepEqual(await outcome(t, em, { id_in: [] }), []);
});

test('a param that would be ignored is refused, even with ids or expect', async (t, em) => {
  const cases = {
    'name=ann&colour=red': 'colour',
    'name=ann&utm_source=mail': 'utm_source',
    'name=ann&low=3': 'low',
    'name=ann&state=idel': 'state',
    'name=ann&staff=1': 'staff',
    'name=ann&team.name=blue': 'team.name',
    'name=ann&paginated=1': 'paginated',
    ...Object.fromEntries(
      ['page', 'perPage', 'per_page', 'limit', 'offset', 'page[size]', 'after', 'before'].map((name) => [
        `name=ann&${name}=1`,
        name,
      ]),
    ),
  };
  for (const options of [undefined, { ids: [1] }, { expect: 1 }]) await refuses(t, em, cases, options);
  const Lenient = members((query) => query.configure({ refuseUnknown: 'none' }));
  const unknown = { 'id[gt]=1&id[typo]=3': 'id[typo]', 'filter[id]=1&filter[typo]=2': 'filter[typo]' };
  await refuses(t, em, unknown, undefined, Lenient);
});

test('a filter that an override replaces is refused, and the message names the cause', async (t, em) => {
  const error = await outcome(t, em, 'active=1', { ids: [1, 2], overrides: { active: false } });
  t.regex(error.message, /active is overridden by the server/);

  const Idle = members((query) => query.query(() => ({ active: false })));
  t.deepEqual(await outcome(t, em, 'active=1', { ids: [1, 2] }, Idle), []);
  t.deepEqual(await outcome(t, em, '', { ids: [1, 2] }, Idle), [2]);
  await refuses(t, em, { '': 'filter' }, undefined, Idle);
});

test('a blank filter, or no filter at all, needs ids or expect', async (t, em) => {
  const none = { '': 'filter', 'sort=name': 'filter', 'teamless=0': 'filter' };
  const blank = {
    'q=+': 'q',
    'id=,': 'id',
    'id[in]=': 'id[in]',
    'from=': 'from',
    'filter[or][0][id]=': 'filter[or][0][id]',
  };
  await refuses(t, em, { ...none, ...blank, 'active=1&name=': 'name' });
  for (const params of Object.keys({ ...none, ...blank })) {
    t.deepEqual(await outcome(t, em, params, { expect: 4 }), OWN, params);
    t.deepEqual(await outcome(t, em, params, { ids: ['2', 12, 'x', null, { $ne: null }] }), [2], params);
  }
  t.deepEqual(await outcome(t, em, 'active=1', { ids: [1, 2] }), [1]);
  t.deepEqual(await outcome(t, em, '', { ids: [] }), []);

  const Defaulted = members((query) => query.defaults({ active: true, perPage: 1 }));
  await refuses(t, em, { '': 'filter', 'active=': 'active' }, undefined, Defaulted);
  t.deepEqual(await outcome(t, em, 'id[lt]=4', undefined, Defaulted), [1, 3]);
  await refuses(t, em, { '': 'filter' }, { overrides: { active: true } });
});

test('ids that were lost on the way do not mean every row', async (t, em) => {
  for (const ids of [undefined, null, '', '1,2', 1]) await refuses(t, em, { 'active=1': 'ids' }, { ids });
  for (const expect of [null, '', -1, 1.5, Number.NaN]) await refuses(t, em, { 'active=1': 'expect' }, { expect });
  t.deepEqual(await outcome(t, em, 'active=1', { ids: undefined, expect: '3' }), [1, 3, 4]);
  t.deepEqual(await outcome(t, em, 'active=1', { ids: [3], expect: undefined }), [3]);
});

test('a blank or idle override is a mistake in the code', async (t, em) => {
  const blank = [undefined, null, '', {}, { gt: undefined }, [undefined], [1, undefined]].map((id) => ({ id }));
  const idle = [{ from: [] }, { colour: 'red' }, { state: 'idel' }, { perPage: 1 }, { filter: { id: undefined } }];
  const calls = [
    ...[...blank, ...idle].map((overrides) => ({ overrides })),
    { keys: ['paginated'] },
    { keys: ['old'] },
  ];
  for (const call of calls) {
    const error = await outcome(t, em, 'active=1', { ...call, expect: 3 });
    t.true(error instanceof DeclarationError, `${JSON.stringify(call)}: ${error}`);
  }
  t.deepEqual(await outcome(t, em, 'active=1', { overrides: { id: [] } }), []);
  t.deepEqual(await outcome(t, em, 'active=1', { overrides: { 'team.name': 'blue', red: false } }), [3]);
  t.deepEqual(await outcome(t, em, 'active=1', { keys: ['red'] }), [1]);
  await refuses(t, em, { 'name=ann': 'name' }, { overrides: { name: 'bob' } });
  await refuses(t, em, { 'from=4': 'from' }, { overrides: { from: 1 } });
});

test('a halt that skips a filter is refused, and none() changes nothing', async (t, em) => {
  const halting = (halt) => members((query) => query.query(halt, { index: 'first' }));
  await refuses(
    t,
    em,
    { 'name=ann': 'name', 'from=4': 'from' },
    undefined,
    halting(({ halt }) => halt()),
  );
  for (const params of ['name=ann', 'from=4'])
    t.deepEqual(
      await outcome(
        t,
        em,
        params,
        undefined,
        halting(({ none }) => none()),
      ),
      [],
    );
});

test('the filters of a composed query and of a protocol count', async (t, em) => {
  const Composing = EntityQuery.define(Member, (query) => query.use(Members));
  t.deepEqual(await outcome(t, em, 'q=red&from=2', undefined, Composing), [2]);
  await refuses(t, em, { 'q=red&low=1': 'low', 'from=1&name=': 'name' }, undefined, Composing);

  const Rest = members((query) => query.configure({ protocol: 'simple-rest' }));
  t.deepEqual(await outcome(t, em, 'filter={"team":null}&sort=["name","ASC"]', undefined, Rest), [4]);
  t.deepEqual(await outcome(t, em, 'filter={"id":[]}', undefined, Rest), []);
  await refuses(t, em, { 'filter={}': 'filter', 'filter={"id":1}&range=[0,9]': 'range' }, undefined, Rest);
});

test('a filter that only has the name of a built-in param is not passed over', async (t, em) => {
  const grouped = (protocol) =>
    members((query) => {
      query.groupBy('active');
      if (protocol) query.configure({ protocol });
    });
  const meantAsFilters = { 'name=ann&group=admins': 'group', 'name=ann&direction=inbound': 'direction' };
  await refuses(t, em, meantAsFilters, { expect: 1 }, grouped());
  for (const params of ['name=ann&group=active', 'name=ann&sort=&direction=desc', 'name=ann&sort=name&direction=-1'])
    t.deepEqual(await outcome(t, em, params, undefined, grouped()), [1], params);

  const Rest = grouped('simple-rest');
  const inFilter = 'filter={"name":"ann","group":"active"}';
  await refuses(t, em, { [inFilter]: 'filter[group]' }, undefined, Rest);
  await t.throwsAsync(new Rest(inFilter, { em, tenant: 1 }).page(), { instanceOf: InvalidParamsError });
});

test('a filter whose value is undefined is blank', async (t, em) => {
  for (const params of [{ active: true, team: undefined }, { filter: { active: true, team: undefined } }]) {
    t.regex(String(await outcome(t, em, params)), /team\]? must not be blank/);
    t.deepEqual(await outcome(t, em, params, { expect: 3 }), [1, 3, 4]);
  }
  t.deepEqual(await outcome(t, em, { name: 'cy', sort: undefined, page: undefined }), [3]);
});

test('a sifter stands for a filter only if it chooses rows', async (t, em) => {
  const Sifted = members((query) => {
    query.siftBy('wide', (sift) => sift.includeBy('tags'));
    query.siftBy('mine', (sift) => sift.queryBy('who', (_, who) => ({ name: who })));
    query.siftBy('saved', (sift) => sift.defaults({ name: 'cy' }));
    query.siftBy('ruled', (sift) => sift.restrict(Member, () => ({ name: 'cy' })));
    query.siftBy('outer', (sift) => sift.siftBy('inner', (inner) => inner.query(() => ({ name: 'cy' }))));
  });
  await refuses(t, em, { 'wide=1': 'filter', 'mine=1': 'filter', 'outer=1': 'filter' }, undefined, Sifted);
  for (const params of ['wide=1&name=cy', 'mine=1&who=cy', 'saved=1', 'ruled=1', 'outer=1&inner=1'])
    t.deepEqual(await outcome(t, em, params, undefined, Sifted), [3], params);
});
