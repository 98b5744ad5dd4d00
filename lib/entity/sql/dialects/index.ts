import { BaseMySqlPlatform, BasePostgreSqlPlatform, type Platform, SqlitePlatform } from '@mikro-orm/sql';
import type { Dialect } from '../../schema/dialect.js';
import { mariadb } from './mariadb.js';
import { mysql } from './mysql.js';
import { postgresql } from './postgresql.js';
import { sqlite } from './sqlite.js';

export function dialectOf(platform: Platform): Dialect | undefined {
  if (platform instanceof SqlitePlatform) return sqlite;
  if (platform instanceof BasePostgreSqlPlatform) return postgresql;
  if (!(platform instanceof BaseMySqlPlatform)) return undefined;
  // Neither driver can be imported here, and a bundler may rename their classes. Only MySQL has a real JSON type.
  return platform.convertsJsonAutomatically() ? mysql : mariadb;
}
