import type { EntityManager } from '@mikro-orm/sqlite';
import { openApiParameters, pageLinks, sortLink } from 'siftscope/http';
import { Company } from '../entities.js';
import { DirectoryQuery } from '../queries/directory-query.js';

const COLUMNS = ['name', 'role', 'department', 'salary', 'createdAt'];
/** The page always shows the department, whatever its address says. */
const overrides = { include: 'department' };

export function notFound(): never {
  throw Object.assign(new Error('Not found'), { status: 404 });
}

export async function listCompanies(em: EntityManager) {
  return (await em.findAll(Company)).map(({ id, name, active }) => ({ id, name, active }));
}

export async function listUsers(em: EntityManager, companyId: number, url: string) {
  const company = (await em.findOne(Company, companyId)) ?? notFound();
  const query = new DirectoryQuery(url, { em, company });
  const page = await query.page({ overrides });
  // A real API keeps this to itself.
  const explanation = query.explain('paginated', overrides);
  return {
    ...page,
    items: page.items.map(({ id, name, email, role, department, salary, createdAt }) => {
      return { id, name, email, role, department: department?.name ?? null, salary, createdAt };
    }),
    facets: await query.facets({ overrides }),
    links: pageLinks(query, page, url),
    sortLinks: Object.fromEntries(COLUMNS.map((by) => [by, sortLink(query, page, url, { by })])),
    sql: explanation.sql,
    trace: String(explanation).replace(/\nsql:\n.*/s, ''),
  };
}

export function openApiDocument(em: EntityManager) {
  const parameters = [
    { name: 'company', in: 'path', required: true, schema: { type: 'integer' } },
    ...openApiParameters(DirectoryQuery, { attributes: { em }, keys: ['paginated'], overrides }),
  ];
  const responses = {
    200: { description: 'A page of users, with facets and links' },
    400: { description: 'The params are invalid' },
    403: { description: 'The company is suspended' },
    404: { description: 'There is no such company' },
  };
  return {
    openapi: '3.1.0',
    info: { title: 'siftscope playground', version: '1' },
    paths: { '/api/companies/{company}/users': { get: { parameters, responses } } },
  };
}
