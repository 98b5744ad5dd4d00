// What the recipes in docs/frameworks.md leave to the application. It is type-checked along with them.
import type { EntityManager } from '@mikro-orm/sqlite';
import { openDatabase } from '../../playground/database.js';
import { Company } from '../../playground/entities.js';

export { Company, User } from '../../playground/entities.js';

export const orm = await openDatabase();

/** The header is a company's id. Callers wait for different times, so that their requests overtake each other. */
export async function companyOf(em: EntityManager, authorization?: string): Promise<Company> {
  if (!authorization) throw Object.assign(new Error('no token'), { status: 401 });
  if (authorization === 'broken') await em.execute('select token from sessions');
  const company = await em.findOneOrFail(Company, Number(authorization));
  await new Promise((resolve) => setTimeout(resolve, (company.id * 7) % 20));
  return company;
}
