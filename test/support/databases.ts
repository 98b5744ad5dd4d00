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

/** SQLite, and each server whose URL is set. `SERVERS_ONLY` leaves SQLite out, for a second run after one on SQLite. */
export const drivers = Object.keys(URLS).filter(
  (driver) => URLS[driver] && !(process.env.SERVERS_ONLY && driver === 'sqlite'),
);

/** MySQL or MariaDB, which share most of their SQL. */
export const isMysqlFamily = (driver) => driver === 'mariadb' || driver === 'mysql';

/**
 * Options for a test that asserts the rows of many queries with many joins, on tiny tables. PostgreSQL would spend most
 * of its time on choosing the order of the joins, so it is told to keep the written one.
 */
export const quickPlanning = (driver) =>
  driver === 'postgresql' ? { driverOptions: { options: '-c join_collapse_limit=1 -c from_collapse_limit=1' } } : {};

/** Runs statements outside the scratch databases. It keeps no connection, because a server allows only so many. */
async function administer(driver, ...statements) {
  const { MikroORM } = await import(`@mikro-orm/${driver}`);
  const admin = await MikroORM.init({ clientUrl: URLS[driver], discovery: { warnWhenNoEntities: false } });
  try {
    for (const statement of statements) await admin.em.execute(statement);
  } finally {
    await admin.close(true);
  }
}

/** An ORM with its schema, on the SQLite driver `libsql` or `node:sqlite`, or else on better-sqlite3. */
export async function openSqlite(name, options) {
  const { MikroORM, NodeSqliteDialect, SqliteDriver } = await import(
    `@mikro-orm/${name === 'node:sqlite' ? 'sql' : name || 'sqlite'}`
  );
  const own = name === 'node:sqlite' && {
    driver: SqliteDriver,
    driverOptions: new NodeSqliteDialect(options.dbName ?? URLS.sqlite),
  };
  const orm = await MikroORM.init({ dbName: URLS.sqlite, ...own, ...options });
  // Only better-sqlite3 waits for another writer by default.
  if (name) await orm.em.execute('pragma busy_timeout = 5000');
  await orm.schema.create();
  return orm;
}

/** An ORM on an empty scratch database that sorts text by code point, and a function that drops it. `first` is SQL to run before the schema. */
export async function openDatabase(
  driver,
  entities,
  options = {},
  first = [],
  encoding = 'UTF8',
  locale = `locale '${encoding === 'UTF8' ? 'C.UTF-8' : 'C'}'`,
) {
  if (driver === 'sqlite') {
    const orm = await openSqlite(process.env.SQLITE_DRIVER, { entities, ...options });
    return { orm, drop: () => orm.close(true) };
  }

  const { MikroORM } = await import(`@mikro-orm/${driver}`);
  const dbName = `siftscope_test_${randomBytes(6).toString('hex')}`;
  const collation = isMysqlFamily(driver)
    ? 'collate utf8mb4_bin'
    : `template template0 encoding '${encoding}' ${locale}`;
  // A scratch database need not survive a crash, so its commits do not wait for the disk.
  const settings = driver === 'postgresql' ? [`alter database ${dbName} set synchronous_commit = off`] : [];
  await administer(driver, `create database ${dbName} ${collation}`, ...settings);
  const clientUrl = Object.assign(new URL(URLS[driver]), { pathname: dbName }).href;
  const collate = isMysqlFamily(driver) ? { collate: 'utf8mb4_bin' } : {};
  const orm = await MikroORM.init({ clientUrl, entities, ...collate, ...options });
  for (const statement of first) await orm.em.execute(statement);
  await orm.schema.create();
  const drop = async () => {
    await orm.close(true);
    await administer(driver, `drop database ${dbName}`);
  };
  return { orm, drop };
}

const seeded = [];

/** One seeded database per driver. Files that run in one process share them, if they pass the very same arguments. */
function seededDatabases(entities, seed, options) {
  const same = seeded.find((other) => other.entities === entities && other.seed === seed && other.options === options);
  if (same) return same.opened;

  const opened = {};
  seeded.push({ entities, seed, options, opened });
  test.before(async () => {
    for (const driver of drivers) {
      opened[driver] = await openDatabase(driver, entities, options);
      await seed(opened[driver].orm.em.fork(), driver);
    }
  });
  test.after.always(() => Promise.all(Object.values(opened).map(({ drop }) => drop())));
  return opened;
}

/**
 * Seeds one database per driver for the calling file. Returns a `test` that declares each test once per driver, and
 * passes it a fresh entity manager and the driver's name. `test.on(canRun)` declares a test only for some drivers.
 */
export function onEachDatabase(entities, seed, options) {
  const opened = seededDatabases(entities, seed, options);
  const on = (canRun) => (title, implementation) => {
    for (const driver of drivers.filter(canRun)) {
      test.serial(`${title} (${driver})`, (t) => implementation(t, opened[driver].orm.em.fork(), driver));
    }
  };
  return Object.assign(on(Boolean), { on });
}
