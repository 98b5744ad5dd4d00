import { Company, Department, entities, User } from '../../playground/entities.js';
import { onEachDatabase } from './databases.js';

export { Company, Department, User };

const STAFF = [
  // name, company, department, role, active, joined
  ['Ann', 1, 1, 'admin', true, '2024-01-10T09:00:00Z'],
  ['Bob', 1, 1, 'member', true, '2024-01-31T23:30:00Z'],
  ['Cleo', 1, 2, 'member', false, '2024-02-01T00:00:00Z'],
  ['Dan', 1, null, 'manager', true, '2024-03-15T12:00:00Z'],
  ['Eve', 2, 3, 'admin', true, '2024-01-20T09:00:00Z'],
  ['Finn', 2, 3, 'member', false, '2024-02-20T09:00:00Z'],
];

async function seed(em) {
  await em.insertMany(Company, [
    { id: 1, name: 'Alder', active: true },
    { id: 2, name: 'Birch', active: true },
  ]);
  await em.insertMany(Department, [
    { id: 1, name: 'Design', company: 1 },
    { id: 2, name: 'Sales', company: 1 },
    { id: 3, name: 'Design', company: 2 },
  ]);
  const users = STAFF.map(([name, company, department, role, active, joined], position) => ({
    id: position + 1,
    name,
    email: `${name.toLowerCase()}@example.com`,
    role,
    active,
    salary: `${(position + 1) * 1000}.00`,
    createdAt: new Date(joined),
    company,
    department,
  }));
  await em.insertMany(User, users);
}

/** A `test` that runs on each database with six users: Ann, Bob, Cleo and Dan in company 1, Eve and Finn in 2. */
export const withStaff = () => onEachDatabase(entities, seed);

/** The names in a builder's rows, by id unless it has an order of its own. */
export const namesIn = async (scope) =>
  (await scope.clone().andOrderBy({ id: 'asc' }).execute()).map(({ name }) => name);

export const namesFor = (queryClass, em, params = '') => namesIn(new queryClass(params, { em }).resolvedScope());
