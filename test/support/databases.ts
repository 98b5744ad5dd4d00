import { randomBytes } from 'node:crypto';
import test from 'ava';

const URLS = {
  sqlite: ':memory:',
  postgresql: process.env.POSTGRESQL_URL,
  mariadb: process.env.MARIADB_URL,
  mysql: process.env.MYSQL_URL,
};

const missing = Object.keys(URLS).filter((driver) => !URLS[driver]);
if (process.env.REQUIRE_ALL_DATABASES && missing.length > 0) throw new Error(`No URL is set for ${missing.join(', ')}`);

/** SQLite, and each server whose URL is set. */
export const drivers = Object.keys(URLS).filter((driver) => URLS[driver]);

/** MySQL or MariaDB, which share most of their SQL. */
export const isMysqlFamily = (driver) => driver === 'mariadb' || driver === 'mysql';

/** An ORM on an empty scratch database that sorts text by code point, and a function that drops it. `first` is SQL to run before the schema. */
export async function openDatabase(driver, entities, options = {}, first = [], encoding = 'UTF8') {
  const { MikroORM } = await import(`@mikro-orm/${driver}`);
  if (driver === 'sqlite') {
    const orm = await MikroORM.init({ dbName: URLS.sqlite, entities, ...options });
    await orm.schema.create();
    return { orm, drop: () => orm.close(true) };
  }

  const dbName = `siftscope_test_${randomBytes(6).toString('hex')}`;
  const admin = await MikroORM.init({ clientUrl: URLS[driver], discovery: { warnWhenNoEntities: false } });
  const collation = isMysqlFamily(driver)
    ? 'collate utf8mb4_bin'
    : `template template0 encoding '${encoding}' locale '${encoding === 'UTF8' ? 'C.UTF-8' : 'C'}'`;
  await admin.em.execute(`create database ${dbName} ${collation}`);
  const clientUrl = Object.assign(new URL(URLS[driver]), { pathname: dbName }).href;
  const collate = isMysqlFamily(driver) ? { collate: 'utf8mb4_bin' } : {};
  const orm = await MikroORM.init({ clientUrl, entities, ...collate, ...options });
  for (const statement of first) await orm.em.execute(statement);
  await orm.schema.create();
  const drop = async () => {
    await orm.close(true);
    await admin.em.execute(`drop database ${dbName}`);
    await admin.close(true);
  };
  return { orm, drop };
}

/**
 * Seeds one database per driver for the calling file. Returns a `test` that declares each test once per driver, and
 * passes it a fresh entity manager and the driver's name.
 */
export function onEachDatabase(entities, seed, options = {}) {
  const opened = {};
  test.before(async () => {
    for (const driver of drivers) {
      opened[driver] = await openDatabase(driver, entities, options);
      await seed(opened[driver].orm.em.fork(), driver);
    }
  });
  test.after.always(() => Promise.all(Object.values(opened).map(({ drop }) => drop())));

  return (title, implementation) => {
    for (const driver of drivers) {
      test.serial(`${title} (${driver})`, (t) => implementation(t, opened[driver].orm.em.fork(), driver));
    }
  };
}
