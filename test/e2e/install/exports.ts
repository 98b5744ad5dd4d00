// A shared package that exports all that our functions return, without annotations. The compiler has to name each type.
// biome-ignore-all lint/suspicious/noExplicitAny: the compiler demands `any[]` of a class mixin
import type { Collection, Ref } from '@mikro-orm/sql';
import { defineEntity, p, sql } from '@mikro-orm/sql';
import * as core from 'siftscope';
import * as client from 'siftscope/client';
import * as grids from 'siftscope/grids';
import * as http from 'siftscope/http';
import * as orm from 'siftscope/mikro-orm';
import * as testing from 'siftscope/testing';

const { param, Query } = core;
const { EntityQuery, field, repositoryFor } = orm;

export declare class Team {
  id: number;
  name: string;
  users: Collection<User>;
}
export declare class User {
  id: number;
  name: string;
  age: number;
  profile: { city: string };
  team: Team | null;
  mentor: Ref<User>;
  teams: Collection<Team>;
}
export class UserQuery extends EntityQuery<User> {}
export class TeamQuery extends EntityQuery<Team, { company: number }> {}
declare const query: UserQuery;
declare const isOn: boolean;

export const Defined = EntityQuery.define(User, (users) => users.filterBy('name'));
export const DefinedBare = EntityQuery.define(() => {});
export const DefinedAgain = UserQuery.define(() => {});
export const DefinedPlain = Query.define(() => {});
export class FromDefined extends EntityQuery.define(User) {}
export class FromDefinedPlain extends Query.define(() => {}) {}
export const defineFor = <Entity extends object>(entity: new () => Entity) => EntityQuery.define(entity);
export const built = TeamQuery.build({ company: 1 });
export const made = new Defined('');
export const madeBare = new DefinedPlain('');

export function withAudit<Base extends new (...args: any[]) => orm.EntityQuery<any>>(
  base: Base,
): Base & (new (...args: any[]) => { isAudited: boolean }) {
  return class extends base {
    isAudited = true;
  };
}
export class Audited extends withAudit(UserQuery) {}
export class AuditedDefined extends withAudit(Defined) {}
export const withDefaults = <Base extends typeof Query<any>>(base: Base) => base.define(() => {});

export const string = param.string('a');
export const integer = param.integer('a', { optional: true });
export const date = param.date('a', { transform: String });
export const oneOf = param.oneOf('a', ['x', 'y']);
export const list = param.list(param.number('a'));
export const custom = param.custom('a', BigInt);
export const others = [param.given('a'), param.absent('a'), param.computed('a', () => 1)] as const;
export const paramFor = <Out>(transform: (text: string) => Out) => param.string('a', { transform });

export const count = field.count('a', 'teams');
export const sum = field.sum('a', 'teams.id');
export const json = field.json('a', 'profile.city', 'text');
export const raw = field.sql('a', 'integer', () => sql`1`);
export const all = orm.everyTenant;
export const asAdmin = { company: orm.everyTenant } as const;

export const Repository = repositoryFor(UserQuery);
export const Repositories = repositoryFor({ UserQuery, TeamQuery });
export class UserRepository extends repositoryFor(UserQuery) {}
export class TeamRepository extends repositoryFor({ UserQuery, TeamQuery })<Team> {}

// An entity without a class has members that only the ORM can name, so its type must stay whole.
export const Note = defineEntity({ name: 'Note', properties: { id: p.integer().primary() } });
export const NoteQuery = EntityQuery.define(Note);
export class NoteRepository extends repositoryFor(NoteQuery) {}

export const page = () => query.page();
export const uncounted = () => query.page({ total: false });
export const capped = () => query.page({ total: { upTo: 9 } });
export const maybeCounted = (total?: boolean) => query.page({ total });
export const included = () => query.page({ include: ['team', 'teams.users'] });
export const plain = () => query.page({ plain: true });
export const plainIncluded = () => query.page({ plain: true, include: ['team', 'mentor', 'teams.users'] });
export const plainItem = async () => (await plainIncluded()).items.map((item) => ({ ...item }));
export const plainSpread = async () => (await plain()).items.map((item) => ({ ...item }));
export const sparse = () => query.page({ sparse: true });
export const sparseSpread = async () => (await sparse()).items.map((item) => ({ ...item }));
export const selected = () => query.page({ select: ['name', 'team.name', 'teams.name', count, json, raw] });
export const selectedSpread = async () => (await selected()).items.map((item) => ({ ...item }));
export const selectedTeams = async () => (await selected()).items.map(({ team, teams }) => [team, teams] as const);
export const plainTeams = async () => (await plainIncluded()).items.map(({ team, teams }) => [team, teams] as const);
export const either = () => query.page({ plain: isOn, sparse: isOn });
export const spread = async () => ({ ...(await uncounted()) });
export const cursorPage = async () => ({ ...(await query.cursorPage({ plain: true })) });
export const connection = async () => ({ ...(await query.connection({ first: 1 })) });
export const one = () => query.findOne(1, { plain: true, include: ['team'] });
export const oneOrFail = () => query.findOneOrFail(1, { sparse: true });
export const stream = () => query.stream({ plain: true, include: ['team'] });
export const numbers = () => [query.count(), query.exists(), query.updateAll({}), query.deleteAll()] as const;
export const facets = () => query.facets();
export const summary = () => query.summary();
export const groups = async () => (await query.groups()).map((group) => ({ ...group }));
export const pageOfAny = <Entity extends object>(of: orm.EntityQuery<Entity>) => of.page({ total: false });
export const plainOfAny = <Entity extends object>(of: orm.EntityQuery<Entity>) => of.page({ plain: true });
export const sparseOfAny = <Entity extends object>(of: orm.EntityQuery<Entity>) => of.findOne(1, { sparse: true });

type LinkedUser = orm.Linked<User, { boss: User; reports: User[] }>;
export const LinkedQuery = EntityQuery.define<LinkedUser>(User);
export const linkedPage = () => new LinkedQuery('').page({ select: ['boss.name', 'reports.name'] });
export const linkedSpread = async () => (await new LinkedQuery('').page()).items.map((item) => ({ ...item }));
export const linkedPlain = async () => ({ ...(await new LinkedQuery('').findOneOrFail(1, { plain: true })) });
export const bySlug = () => query.findOne('ann', { by: 'name' });

export const scope = query.resolvedScope();
export const safe = query.safeResolve();
export const { error, meta } = query.safeResolve();
export const explanation = { ...query.explain() };
export const described = query.describe().map((entry) => ({ ...entry }));
export const copy = query.withScope(scope);
export const loaded = query.loaded();
export const { attrs, params, paramKeys } = query;
export const stopLog = core.logQueries();
export const advice = async () => (await orm.adviseIndexes(UserQuery)).map((entry) => ({ ...entry }));

export const reply = async () => ({ ...(await http.respond(query, '/')) });
export const replyOne = () => http.respond(query, '/', { id: 1 });
export const csv = async () => ({ ...(await http.respondCsv(query)) });
export const problem = { ...http.problemDetails(error) };
export const links = async () => http.pageLinks(query, await page(), '/');
export const heading = async () => ({ ...http.sortLink(query, await page(), '/', { by: 'name' }) });
export const input = http.inputSchema(UserQuery);
export const parameters = http.openApiParameters(UserQuery);
export const parameter = http.openApiParameters(UserQuery).map((entry) => ({ ...entry }));
export const agGrid = () => grids.agGridRows(UserQuery, {});
export const muiGrid = () => grids.muiGridRows(UserQuery, {});
export const verified = async () => ({ ...(await testing.verifyQuery(UserQuery)) });
export const findings = (failure: testing.VerificationError) => failure.findings.map((finding) => ({ ...finding }));
export const parsed = client.parseQueryString('');
