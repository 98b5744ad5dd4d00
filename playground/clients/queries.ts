import { EntityQuery } from 'siftscope/mikro-orm';
import { type Company, Department, User } from '../entities.js';

/** What the react-admin page may ask for. The protocol is all that these classes know of it. */
class AdminQuery<Entity extends object> extends EntityQuery<Entity, { company: Company }> {
  static {
    this.configure({ protocol: 'simple-rest', timeout: 2000 });
    this.tenant('company');
  }
}

export class UserQuery extends AdminQuery<User> {
  static {
    this.entity(User);
    this.searchBy('q', ['name', 'email']);
    this.filterBy('id', 'role', 'salary', 'department');
    this.sortBy('id', 'name', 'email', 'role', 'salary', 'department.name');
  }
}

export class DepartmentQuery extends AdminQuery<Department> {
  static {
    this.entity(Department);
    this.filterBy('id');
    this.sortBy('id', 'name');
  }
}
