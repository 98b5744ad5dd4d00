import { BaseMySqlPlatform, BasePostgreSqlPlatform, type Platform, SqlitePlatform } from '@mikro-orm/sql';
import type { Dialect } from './dialect.js';
import { mariadb } from './mariadb/index.js';
import { mysql } from './mariadb/mysql.js';
import { postgresql } from './postgresql/index.js';
import { libsql, sqlite } from './sqlite/index.js';

export function dialectOf(platform: Platform): Dialect | undefined {
  if (platform instanceof SqlitePlatform) {
    return platform.getConfig().getDriver().getDependencies().includes('libsql') ? libsql : sqlite;
  }
  if (platform instanceof BasePostgreSqlPlatform) return postgresql;
  if (!(platform instanceof BaseMySqlPlatform)) return undefined;
  // Neither driver can be imported here, and a bundler may rename their classes. Only MySQL has a real JSON type.
  return platform.convertsJsonAutomatically() ? mysql : mariadb;
}
