import { Utils } from '@mikro-orm/core';

/** The suite also runs on MikroORM 7.0, which has no `LazyRef` or typed arrays of scalars, and cannot cancel a statement. */
export const isFirstMinor = Utils.getORMVersion().startsWith('7.0.');
