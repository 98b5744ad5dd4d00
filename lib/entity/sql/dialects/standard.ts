// What several databases write alike.
import { type Sql, sql } from '../../schema/fragment.js';

export const NUMERAL = /^-?\d{1,400}(\.\d{1,400})?(e[+-]?\d{1,3})?$/;

export const isNull = (value: Sql): Sql => sql`${value} is null`;
