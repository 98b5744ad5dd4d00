// npm start -- 'name=ann&sortColumn=name&sortDirection=desc&page=2'
import { GuardViolationError, InvalidParamsError } from 'siftscope';
import { openDatabase } from './database.js';
import { Company } from './entities.js';
import { UserQuery } from './queries/user-query.js';

const params = process.argv.slice(2).join('&') || 'name=ann&project=atlas&sortColumn=name';

const orm = await openDatabase();
try {
  const em = orm.em.fork();
  const company = await em.findOneOrFail(Company, 1);
  const query = new UserQuery(params, { em, company });
  const [users, total] = await query.resolvedScope('paginated').getResultAndCount();

  console.log(`${query.explain('paginated')}\n`);
  if (users.length > 0) {
    const columns = ['name', 'email', 'role', 'active', 'salary'];
    console.table(Object.fromEntries(users.map((user) => [`#${user.id}`, user])), columns);
  }
  console.log(`${users.length} of ${total} users of ${company.name}`);
} catch (error) {
  if (!(error instanceof InvalidParamsError || error instanceof GuardViolationError)) throw error;
  console.error(`${error.name}: ${error.message}`);
  process.exitCode = 1;
} finally {
  await orm.close();
}
