import { logQueries, param, Query } from 'siftscope';
import { EntityQuery, repositoryFor } from 'siftscope/mikro-orm';
import { Department, namesFor, namesIn, User, withStaff } from '../support/staff.js';

const test = withStaff();

class UsersQuery extends Query {
  name(name) {
    return { name };
  }

  role(role) {
    this.scope.where({ role });
  }

  static {
    this.baseScope(({ em }) => em.qb(User).where({ company: 1 }));
    this.mapTo('name', { on: 'query' });
    this.mapTo('role', { on: 'query' });
  }
}

test("a param calls the query's method of that name, and the returned condition is merged", async (t, em) => {
  t.deepEqual(await namesFor(UsersQuery, em, 'name=Bob&name=Eve'), ['Bob']);
  t.deepEqual(await namesFor(UsersQuery, em, 'name='), ['Ann', 'Bob', 'Cleo', 'Dan']);
});

test('or the method changes the scope itself', async (t, em) => {
  t.deepEqual(await namesFor(UsersQuery, em, 'role=member'), ['Bob', 'Cleo']);
  t.deepEqual(await namesFor(UsersQuery, em, 'role=member&name=Ann&name=Cleo'), ['Cleo']);
});

test('allowBlank calls it with a blank value too', async (t, em) => {
  class ByDepartment extends UsersQuery {
    department(id) {
      return { department: id ?? null };
    }

    static {
      this.mapTo('department', { on: 'query', from: param.integer('department'), allowBlank: true });
    }
  }
  t.deepEqual(await namesFor(ByDepartment, em, 'department=2'), ['Cleo']);
  t.deepEqual(await namesFor(ByDepartment, em, 'department='), ['Dan']);
});

test('other queries are chained in, each with its own methods', async (t, em) => {
  class ActiveQuery extends Query {
    active(active) {
      return { active };
    }

    static {
      this.mapTo('active', { on: 'query', from: param.boolean('active') });
    }
  }
  const Chained = UsersQuery.define((query) => query.use(ActiveQuery));
  t.deepEqual(await namesFor(Chained, em, 'active=no'), ['Cleo']);
  t.deepEqual(await namesFor(Chained, em, 'active=yes&role=member'), ['Bob']);
});

test('callbacks can change the scope', async (t, em) => {
  const Wrapped = UsersQuery.define((query) => {
    query.before('run', () => ({ active: true }));
    query.around('run', (_, next) => next().orderBy({ name: 'desc' }));
    query.after('run', ({ scope }) => scope.limit(2));
  });
  t.deepEqual(await namesFor(Wrapped, em, ''), ['Dan', 'Bob']);
});

test('a debug log of class, params and duration', async (t, em) => {
  const lines = [];
  t.teardown(logQueries({ log: (line) => lines.push(line) }));
  t.deepEqual(await namesFor(UsersQuery, em, 'role=admin'), ['Ann']);
  t.regex(lines.join('\n'), /^UsersQuery \(\d+\.\d\d ms\) \{ role: 'admin' \}$/);
});

class DepartmentsFinder extends EntityQuery {
  static {
    this.filterBy('company');
  }
}

test("the entity is found from the class's name, or a superclass's", async (t, em) => {
  class Narrower extends DepartmentsFinder {}
  t.deepEqual(await namesFor(DepartmentsFinder, em, 'company=1'), ['Design', 'Sales']);
  t.deepEqual(await namesFor(Narrower, em, 'company=2'), ['Design']);
});

test("the entity's repository finds the class by its name", async (t, em) => {
  const departments = new (repositoryFor({ DepartmentsQuery: DepartmentsFinder }))(em, Department);
  t.deepEqual(await namesIn(departments.filter({ company: 1 }).resolvedScope()), ['Design', 'Sales']);
});
