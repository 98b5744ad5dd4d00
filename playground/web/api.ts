import type { EntityManager } from '@mikro-orm/sqlite';
import { openApiParameters, pageLinks, sortLink } from 'siftscope/http';
import { adviseIndexes } from 'siftscope/mikro-orm';
import { Company } from '../entities.js';
import { DirectoryQuery } from '../queries/directory-query.js';

const COLUMNS = ['name', 'role', 'department', 'projectCount', 'salary', 'createdAt'];

export function notFound(): never {
  throw Object.assign(new Error('Not found'), { status: 404 });
}

export async function listCompanies(em: EntityManager) {
  return (await em.findAll(Company)).map(({ id, name, active }) => ({ id, name, active }));
}

export async function listUsers(em: EntityManager, companyId: number, url: string) {
  const company = (await em.findOne(Company, companyId)) ?? notFound();
  const query = new DirectoryQuery(url, { em, company });
  const page = await query.page({ include: ['department', 'projects'] });
  // A real API keeps this to itself.
  const explanation = query.explain('paginated');
  return {
    ...page,
    items: page.items.map(({ id, name, email, role, department, projects, profile, salary, createdAt }) => ({
      id,
      name,
      email,
      role,
      department: department?.name ?? null,
      city: profile?.address?.city ?? null,
      projectCount: projects.length,
      salary,
      createdAt,
    })),
    facets: await query.facets(),
    summary: await query.summary(),
    links: pageLinks(query, page, url),
    sortLinks: Object.fromEntries(COLUMNS.map((by) => [by, sortLink(query, page, url, { by })])),
    sql: explanation.sql,
    trace: String(explanation).replace(/\nsql:\n.*/s, ''),
  };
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
    200: { description: 'A page of users, with facets, a summary and links' },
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
