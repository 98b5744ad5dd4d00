// An application's entity, for which the install test runs the generators.
import { defineEntity, p } from '@mikro-orm/sqlite';

export const UserSchema = defineEntity({ name: 'User', properties: { id: p.integer().primary(), name: p.string() } });
export class User extends UserSchema.class {}
UserSchema.setClass(User);
