import { Utils } from '@mikro-orm/core';

/** The suite also runs on MikroORM 7.0, which has no arrays of any scalar type, and cannot cancel a statement. */
export const isFirstMinor = Utils.getORMVersion().startsWith('7.0.');
