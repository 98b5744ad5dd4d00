import { Utils } from '@mikro-orm/core';

/** The suite also runs on MikroORM 7.0, which has no `LazyRef` or typed arrays of scalars, and cannot cancel a statement. */
export const isFirstMinor = Utils.getORMVersion().startsWith('7.0.');

/** MikroORM 7.2.16 escapes a `?` in a value that it writes into SQL early, and serialises without walking a whole graph. */
export const hasLateFixes = Utils.getORMVersion().localeCompare('7.2.16', 'en', { numeric: true }) >= 0;
