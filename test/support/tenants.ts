// Two tenants whose rows look alike, so that any lost condition shows as a row of the other one.
import { defineEntity, p } from '@mikro-orm/core';
import { Query } from 'siftscope';

export const Team = defineEntity({
  name: 'Team',
  properties: {
    id: p.integer().primary(),
    tenant: p.integer(),
    name: p.string(),
    members: () => p.oneToMany(Member).mappedBy('team'),
  },
});

export const Tag = defineEntity({
  name: 'Tag',
  properties: { id: p.integer().primary(), tenant: p.integer(), name: p.string() },
});

export const Member = defineEntity({
  name: 'Member',
  properties: {
    id: p.integer().primary(),
    tenant: p.integer(),
    name: p.string(),
    active: p.boolean(),
    team: () => p.manyToOne(Team).nullable(),
    tags: () => p.manyToMany(Tag),
  },
});

export const entities = [Team, Tag, Member];

/** The members of tenant 1. Those of tenant 2 are the same, with every id 10 higher. */
const MEMBERS = [
  { id: 1, name: 'ann', active: true, team: 1, tags: [1, 2] },
  { id: 2, name: 'bob', active: false, team: 1, tags: [1] },
  { id: 3, name: 'cy', active: true, team: 2, tags: [2] },
  { id: 4, name: '?', active: true, team: null, tags: [] },
];
export const OWN = MEMBERS.map(({ id }) => id);

export async function seed(em) {
  for (const tenant of [1, 2]) {
    const shift = (id) => id && id + (tenant - 1) * 10;
    const named = (...names) => names.map((name, position) => ({ id: shift(position + 1), tenant, name }));
    await em.insertMany(Team, named('red', 'blue'));
    await em.insertMany(Tag, named('new', 'old'));
    for (const { id, team, tags, ...rest } of MEMBERS) {
      await em.insert(Member, { ...rest, tenant, id: shift(id), team: shift(team), tags: tags.map(shift) });
    }
  }
}

/** The distinct ids of a builder's rows, ascending. */
export async function ids(builder) {
  return [...new Set((await builder.execute()).map(({ id }) => id))].sort((a, b) => a - b);
}

/** A new query class over the members of tenant 1, which takes `{ em }`. */
export const memberQuery = (declare = (_query) => {}) =>
  class MemberQuery extends Query {
    static {
      this.baseScope(({ em }) => em.qb(Member, 'm').where({ tenant: 1 }));
      declare(this);
    }
  };

/** `rowsOf(SomeQuery, em)(params, ...call)` gives the ids that one resolution finds. */
export const rowsOf =
  (queryClass, em, attributes = {}) =>
  async (params = {}, ...call) =>
    ids(new queryClass(params, { em, ...attributes }).resolvedScope(...call));
