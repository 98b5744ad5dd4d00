// What docs/nestjs.md leaves to the application. It is compiled along with the page's code.
// biome-ignore lint/style/useImportType: Nest injects by the class
import { EntityManager, SqliteDriver } from '@mikro-orm/sqlite';
import { Injectable, UnauthorizedException } from '@nestjs/common';
import { Company, entities } from '../../playground/entities.js';

export { Company, User } from '../../playground/entities.js';

export const ormOptions = { driver: SqliteDriver, entities, dbName: process.env.USERS_DATABASE };

@Injectable()
export class AccountService {
  /** The entity manager that each call has met. */
  readonly managers: number[] = [];

  constructor(private readonly em: EntityManager) {}

  /** The header is a company's id. Callers wait for different times, so that their requests overtake each other. */
  async companyOf(authorization?: string): Promise<Company> {
    if (!authorization) throw new UnauthorizedException({ errors: { token: 'is missing' } });
    if (authorization === 'broken') await this.em.execute('select token from sessions');
    const company = await this.em.findOneOrFail(Company, Number(authorization));
    await new Promise((resolve) => setTimeout(resolve, (company.id * 7) % 20));
    this.managers.push(this.em.id);
    return company;
  }

  onlineIds(): number[] {
    return [1, 2, 3, 4, 5, 6, 7];
  }
}
