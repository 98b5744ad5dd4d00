// npm start -- 'name=ann&sortColumn=name&sortDirection=desc&page=2'
import { GuardViolationError, InvalidParamsError } from 'siftscope';
import { respondCsv } from 'siftscope/http';
import { openDatabase } from './database.js';
import { Company } from './entities.js';
import { DirectoryQuery } from './queries/directory-query.js';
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

  // The rest of a screen. Each method takes its rows from the same tenant, guard and filters.
  const directory = new DirectoryQuery('q=zoe&role=admin&fields=name,role', { em, company });
  console.log(`\nDirectoryQuery with q=zoe&role=admin`);
  const count = await directory.count();
  console.log('count():', count);
  const { items } = await directory.page({ sparse: true });
  console.log('findOne():', await directory.findOne(items[0]?.id, { sparse: true }));
  console.log(`findOne() of another company's user:`, await directory.findOne(2, { sparse: true }));
  const years = await directory.groups({ overrides: { group: 'createdAt:year' } });
  console.log('groups() by year:', Object.fromEntries(years.map(({ group, count }) => [group.createdAt, count])));
  console.log(`respondCsv():\n${(await new Response((await respondCsv(directory)).body).text()).trim()}`);
  console.log('updateAll():', await directory.updateAll({ role: 'manager' }, { expect: count }));
} catch (error) {
  if (!(error instanceof InvalidParamsError || error instanceof GuardViolationError)) throw error;
  console.error(`${error.name}: ${error.message}`);
  process.exitCode = 1;
} finally {
  await orm.close();
}
