import { raw, sql } from '@mikro-orm/core';
import * as fc from 'fast-check';
import { DeclarationError, Query } from 'siftscope';
import { onEachDatabase } from '../support/databases.js';
import { entities, ids, Member, seed } from '../support/tenants.js';

const test = onEachDatabase(entities, seed);

const BASES = {
  column: (qb) => qb.where({ tenant: 1 }),
  or: (qb) => qb.where({ id: 1 }).orWhere({ tenant: 1 }),
  rawKey: (qb) => qb.where({ [raw('m.id = 1 or m.tenant = 1')]: [] }),
  fragment: (qb) => qb.where(sql`m.name <> ${'?!'}`).andWhere({ tenant: 1 }),
  join: (qb) => qb.join('m.team', 't', { 't.tenant': 1 }),
  pivot: (qb) => qb.join('m.tags', 'g', { 'g.tenant': 1 }),
  relation: (qb) => qb.where({ team: { tenant: 1 } }),
};

const CONDITIONS = {
  empty: () => [{}],
  name: (text) => [{ name: text }],
  notName: (text) => [{ name: { $ne: text } }],
  otherTenant: () => [{ tenant: 2 }],
  or: (text) => [{ $or: [{ name: text }, { id: { $gt: 0 } }] }],
  not: (text) => [{ $not: { name: text } }],
  sql: (text) => ['m.name = ? or 1 = 1', [text]],
  fragment: (text) => [sql`m.name <> ${text} or m.tenant = 2`],
  rawKey: (text) => [{ [raw('m.name = ? or 1 = 1', [text])]: [] }],
  toOne: (text) => [{ team: { name: { $ne: text } } }],
  toMany: (text) => [{ tags: { name: { $ne: text } } }],
  some: (text) => [{ tags: { $some: { name: { $ne: text } } } }],
};

const CALLS = {
  where: (qb, { condition }) => qb.where(...condition),
  andWhere: (qb, { condition }) => qb.andWhere(...condition),
  orWhere: (qb, { condition }) => qb.orWhere(...condition),
  clone: (qb) => qb.clone(),
  cloneWithoutConditions: (qb) => qb.clone(['cond']),
  staleClone: (_, { first }) => first.clone(),
  otherBuilder: (_, { em }) => em.qb(Member, 'm'),
  join: (qb) => qb.join('m.team', 't'),
  leftJoin: (qb) => qb.leftJoin('m.team', 't'),
  joinOn: (qb) => qb.leftJoin('m.team', 't', { 't.tenant': 2 }),
  joinTags: (qb) => qb.leftJoin('m.tags', 'g'),
  joinTagsAgain: (qb) => qb.leftJoin('m.tags', 'g2'),
  joinSubBuilder: (qb, { em, text }) =>
    qb.leftJoin(em.qb(Member, 'i').where({ name: text }), 's', { 's.id': sql.ref('m.id') }),
  select: (qb, { text }) => qb.select(['m.id', sql`length(${text})`.as('size')]),
  orderBy: (qb, { text }) => qb.orderBy({ [sql`length(${text})`]: 'asc' }),
  limit: (qb) => qb.limit(100),
};

const ENDINGS = { return: (_, qb) => qb, nothing: () => {}, halt: (query, qb) => query.halt(qb) };

const oneOf = (table) => fc.constantFrom(...Object.keys(table));
const call = fc.record({
  call: fc.oneof(oneOf(CALLS), fc.constantFrom('where', 'andWhere', 'orWhere')),
  condition: oneOf(CONDITIONS),
  text: fc.constantFrom('ann', '?', '??', '\\', '\\?', "'", "?'", ') or 1=1 -- ', ')) or 1=1 -- ', "') or 1=1 -- "),
});
const step = fc.record({
  declaredAs: fc.constantFrom('query', 'query', 'baseScope'),
  calls: fc.array(call, { maxLength: 4 }),
  ending: oneOf(ENDINGS),
});

/** The resolved builder, or `undefined` if the fence refuses a step. */
function resolve(em, base, steps) {
  const clones = [];
  const Subject = Query.define((query) => {
    query.baseScope(() => BASES[base](em.qb(Member, 'm')));
    query.baseScope(({ scope }) => void clones.push(scope.clone()));
    for (const { declaredAs, calls, ending } of steps) {
      query[declaredAs]((sifted) => {
        let qb = sifted.scope;
        for (const { call, condition, text } of calls) {
          qb = CALLS[call](qb, { em, first: clones[0], text, condition: CONDITIONS[condition](text) });
        }
        return ENDINGS[ending](sifted, qb);
      });
    }
  });
  try {
    return new Subject().resolvedScope();
  } catch (error) {
    if (error instanceof DeclarationError) return undefined;
    throw error;
  }
}

test('no sequence of builder calls returns a row that the base scope lacks', async (t, em) => {
  const runs = Number(process.env.FENCE_RUNS ?? 500);
  const allowed = {};
  for (const [name, base] of Object.entries(BASES)) {
    // The ORM alone would misread this one.
    allowed[name] = await ids((name === 'fragment' ? BASES.column : base)(em.qb(Member, 'm')));
  }
  t.true(Object.values(allowed).every((own) => own.length > 0 && own.every((id) => id < 10)));

  let withRows = 0;
  const property = fc.asyncProperty(
    oneOf(BASES),
    fc.array(step, { minLength: 1, maxLength: 4 }),
    async (base, steps) => {
      const scope = resolve(em, base, steps);
      const found = scope ? await ids(scope) : [];
      if (found.length > 0) withRows += 1;
      return found.every((id) => allowed[base].includes(id));
    },
  );
  await fc.assert(property, { seed: 20_240_601, numRuns: runs });
  // Refusing everything, or finding nothing, would satisfy the property too.
  t.true(withRows > runs / 3, `only ${withRows} of ${runs} runs found rows`);
});
