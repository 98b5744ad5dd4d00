import { type EntityManager, MikroORM } from '@mikro-orm/sqlite';
import chunk from 'lodash/chunk.js';
import deburr from 'lodash/deburr.js';
import { Company, Department, entities, Project, User } from './entities.js';

const words = (text: string) => text.split(' ');

const COMPANIES = ['Alder Works', 'Birch Labs', 'Cedar Freight'];
const DEPARTMENTS = words('Design Engineering Finance Sales Support');
const PROJECTS = words('Atlas Beacon Comet Delta Ember Fjord Grove Harbor');
const CITIES = words('Kyoto Lagos Lima Oslo');
const FIRST_NAMES = words(
  'Ann Anna Bruno Chloé Dara Émile Farid Greta Hannah Ivo Joanna José Kenji Lena Mira Noor Örjan Priya Tomás Zoë',
);
const LAST_NAMES = words(
  'Ashgrove Brindle Corvane Dunmere Elwick Fenholt Gårdvik Halloway Ístrand Kessler Lindmann Marwick Núvez Orrin Pellé',
);
const USERS = 3000;
const FIRST_SIGN_UP = Date.UTC(2022, 0, 1);
const MINUTES_IN_THREE_YEARS = 1096 * 24 * 60;

/**
 * An in-memory SQLite database with the same rows every time: 3 companies, of which the third is not active, each
 * with 5 departments, 8 projects and 1,000 users. The name of user 1000, in company 1, contains HTML.
 *
 * The users joined from 2022 to 2024. With `now`, they joined in the three years up to that moment, and each company's
 * first user at that very moment, so that a period such as `this_month` has rows on any day.
 */
export async function openDatabase({ now }: { now?: Date } = {}) {
  const orm = await MikroORM.init({ dbName: ':memory:', entities });
  await orm.schema.create();
  await seed(orm.em.fork(), now);
  return orm;
}

async function seed(em: EntityManager, now: Date | undefined): Promise<void> {
  const companies = COMPANIES.map((name, position) => ({ id: position + 1, name, active: position < 2 }));
  const inEachCompany = (names: string[]) =>
    companies.flatMap(({ id }) =>
      names.map((name, position) => ({ id: (id - 1) * names.length + position + 1, name, company: id })),
    );
  const departments = inEachCompany(DEPARTMENTS);
  const projects = inEachCompany(PROJECTS).map((project) => ({ ...project, archived: project.id % 4 === 0 }));

  const below = randomFrom(2024);
  const pick = <Item>(items: readonly Item[]) => items[below(items.length)] as Item;
  const joinedAt = (id: number, minutes: number) => {
    if (!now) return new Date(FIRST_SIGN_UP + minutes * 60_000);
    return id <= companies.length ? now : new Date(now.getTime() - (MINUTES_IN_THREE_YEARS - minutes) * 60_000);
  };
  const users = Array.from({ length: USERS }, (_, position) => {
    const id = position + 1;
    const company = (position % companies.length) + 1;
    const name = `${pick(FIRST_NAMES)} ${pick(LAST_NAMES)}`;
    return {
      id,
      name: id === 1000 ? '<b>Robin</b> & <script>alert(1)</script>' : name,
      email: `${deburr(name).toLowerCase().replace(' ', '.')}.${id}@example.com`,
      role: below(20) === 0 ? ('admin' as const) : below(6) === 0 ? ('manager' as const) : ('member' as const),
      active: below(10) > 0,
      salary: ((3_000_000 + below(360_000) * 25) / 100).toFixed(2),
      createdAt: joinedAt(id, below(MINUTES_IN_THREE_YEARS)),
      profile: profileOf(id),
      company,
      department: below(10) === 0 ? null : pick(departments.filter((one) => one.company === company)).id,
    };
  });
  const memberships = users.flatMap((user) =>
    projects.filter(({ company }) => company === user.company && below(6) === 0).map(({ id }) => `(${user.id}, ${id})`),
  );

  await em.insertMany(Company, companies);
  await em.insertMany(Department, departments);
  await em.insertMany(Project, projects);
  for (const rows of chunk(users, 500)) await em.insertMany(User, rows);
  await em.execute(`insert into user_projects (user_id, project_id) values ${memberships.join(', ')}`);
}

/** Some users have no profile, and remote ones no address, so that a filter on the city meets missing values. */
function profileOf(id: number): User['profile'] {
  if (id % 17 === 0) return null;
  const city = CITIES[(id % 7) % (CITIES.length + 1)];
  return city ? { address: { city }, remote: false } : { remote: true };
}

/** Whole numbers below a bound, from the Park–Miller generator, because `Math.random` takes no seed. */
function randomFrom(seed: number): (bound: number) => number {
  const modulus = 2 ** 31 - 1;
  let state = seed;
  return (bound) => {
    state = (state * 48_271) % modulus;
    return Math.floor((state / modulus) * bound);
  };
}
