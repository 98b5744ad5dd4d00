import type { EntityManager } from '@mikro-orm/sqlite';
import mapValues from 'lodash/mapValues.js';
import { parseQueryString } from 'siftscope/client';
import { linkHeader, openApiParameters, pageLinks, respond, respondCsv, sortLink } from 'siftscope/http';
import { adviseIndexes } from 'siftscope/mikro-orm';
import { Company, ROLES } from '../entities.js';
import { DirectoryQuery } from '../queries/directory-query.js';

export interface Reply {
  status?: number;
  headers?: Record<string, string>;
  /** Text, a stream of bytes, or a value to send as JSON. */
  body: string | object;
}

const COLUMNS = ['name', 'role', 'department', 'projectCount', 'salary', 'createdAt'];
const NONE = '(none)';
/** The tests for equality on a field that may have no value, also in brackets and in filter groups. */
const TAKES_NONE = /(^|_)(department|city|project)(_(eq|ne|in|not_eq|not_in)(_any|_all)?)?$/;

export function fail(status: number): never {
  throw Object.assign(new Error(`Status ${status}`), { status });
}

export async function listCompanies(em: EntityManager) {
  return (await em.findAll(Company)).map(({ id, name, active }) => ({ id, name, active }));
}

/** Every endpoint below takes its rows from this query. A real application takes the company from the session. */
export async function directoryOf(em: EntityManager, companyId: number, url: string) {
  const company = (await em.findOne(Company, companyId)) ?? fail(404);
  return new DirectoryQuery(mapValues(parseQueryString(url), withNulls), { em, company });
}

/** A `null` in a list asks for the rows without a value. A URL has no `null`, so the page writes `(none)`. */
function withNulls(value: unknown, name: string): unknown {
  if (value === NONE && TAKES_NONE.test(name)) return [null];
  if (Array.isArray(value))
    return value.flatMap((item) => (typeof item === 'string' ? withNulls(item, name) : [withNulls(item, name)]));
  if (typeof value !== 'object') return value;
  return mapValues(value, (member, key) => withNulls(member, `${name}_${key}`));
}

/** The numbers beside the boxes, and the chart's bars. */
export async function countChoices(query: DirectoryQuery) {
  const facets = await query.facets();
  // The facet of a collection has no entry for the rows whose collection is empty.
  const withoutProject = { value: null, count: await query.count({ overrides: { project: [null] } }) };
  // Without the chosen period, so that the other months keep their bars.
  const months = await query.groups({ overrides: { group: 'createdAt:month', createdAt: null } });
  return {
    facets: { ...facets, project: [...(facets.project ?? []), withoutProject] },
    months: months.map(({ group, count }) => ({ month: group.createdAt, count })),
  };
}

export async function listUsers(query: DirectoryQuery, url: string): Promise<Reply> {
  // The table needs every field. The client's `fields` still chooses the columns of the export.
  const overrides = parseQueryString(url).fields ? { fields: null } : {};
  const page = await query.page({ sparse: true, overrides });
  const links = pageLinks(query, page, url);
  // A real API keeps this to itself.
  const explanation = query.explain('paginated', overrides);
  const body = {
    ...page,
    ...(await countChoices(query)),
    summary: await query.summary(),
    links,
    sortLinks: Object.fromEntries(COLUMNS.map((by) => [by, sortLink(query, page, url, { by })])),
    sql: explanation.sql,
    trace: String(explanation).replace(/\nsql:\n.*/s, ''),
  };
  return { headers: { Link: linkHeader(links) }, body };
}

export function showUser(query: DirectoryQuery, url: string, id: string): Promise<Reply> {
  return respond(query, url, { id });
}

export function exportUsers(query: DirectoryQuery): Promise<Reply> {
  return respondCsv(query, { filename: 'people.csv', labels: { 'department.name': 'department' } });
}

/** `expect` is the number that the user agreed to. If another number of rows matches by now, none changes: a 409. */
export async function changeRole(query: DirectoryQuery, body: unknown): Promise<Reply> {
  const { role, expect } = Object(body);
  if (!ROLES.includes(role) || !Number.isSafeInteger(expect) || expect < 0) fail(400);
  return { body: { changed: await query.updateAll({ role }, { expect }) } };
}

/** The advice is the same for every company. A real application asks for it in a test, and not over HTTP. */
export async function listIndexAdvice(em: EntityManager) {
  const company = await em.findOneOrFail(Company, 1);
  return adviseIndexes(DirectoryQuery, { attributes: { em, company } });
}

export function openApiDocument(em: EntityManager) {
  const parameters = [
    { name: 'company', in: 'path', required: true, schema: { type: 'integer' } },
    ...openApiParameters(DirectoryQuery, { attributes: { em }, keys: ['paginated'] }),
  ];
  const responses = {
    200: { description: 'A page of users, with facets, a summary, counts by month and links' },
    400: { description: 'The params are invalid' },
    403: { description: 'The company is suspended' },
    404: { description: 'There is no such company' },
    503: { description: 'The time limit has passed' },
  };
  return {
    openapi: '3.1.0',
    info: { title: 'siftscope playground', version: '1' },
    paths: { '/api/companies/{company}/users': { get: { parameters, responses } } },
  };
}
