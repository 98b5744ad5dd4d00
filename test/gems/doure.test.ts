import { param } from 'siftscope';
import { EntityQuery, repositoryFor } from 'siftscope/mikro-orm';
import { namesIn, User, withStaff } from '../support/staff.js';

const test = withStaff();

class UserQuery extends EntityQuery {
  static {
    this.filterBy('name', 'active', 'createdAt', 'department');
    this.filterBy('salary', { as: 'thousands', parse: (text) => Number(text.replace(/k$/, '')) * 1000 });
    this.filterBy(param.date('joinedBefore'), (_, day) => ({ createdAt: { $lt: day } }));
  }
}

const namesFor = (em, params) => namesIn(new UserQuery(params, { em }).resolvedScope());

test('ready filters are named by field and suffix', async (t, em) => {
  t.deepEqual(await namesFor(em, 'name_cont=N&name_not_eq=Dan'), ['Ann', 'Finn']);
  t.deepEqual(await namesFor(em, 'department_present=false'), ['Dan']);
});

test("values are cast to boolean, date, datetime, or by a cast of one's own", async (t, em) => {
  t.deepEqual(await namesFor(em, 'active=f'), ['Cleo', 'Finn']);
  t.deepEqual(await namesFor(em, 'joinedBefore=2024-1-20'), ['Ann']);
  t.deepEqual(await namesFor(em, 'createdAt_gt=2024-02-20 10:00'), ['Dan']);
  t.deepEqual(await namesFor(em, 'thousands_lteq=2k'), ['Ann', 'Bob']);
});

test('blank values are skipped', async (t, em) => {
  t.deepEqual(await namesFor(em, 'name_cont=&active=&createdAt_gt=+&department=3'), ['Eve', 'Finn']);
});

test('a repository filters, also rows that are narrowed already, with a class that is set or found by name', async (t, em) => {
  for (const Repository of [repositoryFor(UserQuery), repositoryFor({ UserQuery })]) {
    const users = new Repository(em, User);
    t.deepEqual(await namesIn(users.filter('active=0').resolvedScope()), ['Cleo', 'Finn']);
    const scope = users.qb().where({ company: 2 });
    t.deepEqual(await namesIn(users.filter('active=0', { scope }).resolvedScope()), ['Finn']);
  }
});
