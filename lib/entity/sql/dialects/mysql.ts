import type { Dialect } from '../../schema/dialect.js';
import { mariadb } from './mariadb.js';

export const mysql: Dialect = { ...mariadb };
