import { DeclarationError } from '../../core/errors.js';
import { refuse } from '../../core/params/refusal.js';
import { isPlainObject } from '../../core/params/values.js';
import type { DatabaseError, Dialect } from '../dialects/dialect.js';

/**
 * Turns the database's refusal of a filter's value into invalid input. Only the database knows some limits, such as a
 * character set that no property declares, or the values of an unknown type.
 */
export function refuseBadLiteral(
  error: DatabaseError,
  params: Record<string, unknown> | undefined,
  dialect: Dialect,
): void {
  if (!params || !dialect.isBadLiteral(error)) return;
  const isSuspect = (raw: unknown): boolean =>
    Array.isArray(raw) || isPlainObject(raw)
      ? Object.values(raw).some(isSuspect)
      : dialect.mayBlame(error, String(raw));
  const [param, ...others] = Object.keys(params).filter((name) => isSuspect(params[name]));
  if (param === undefined) return;
  refuse(param, 'invalid', `${others.length > 0 ? 'or another filter ' : ''}has a value that its column cannot hold`);
}

/** Only the database knows whether an unknown type, such as a domain over `json`, has an order. */
export function refuseUnorderedType(error: DatabaseError, owner: string, dialect: Dialect): void {
  const type = dialect.unorderedTypeIn?.(error);
  if (type === undefined) return;
  const remedy = 'use a part of the value, with field.json or field.sql';
  throw new DeclarationError(owner, `it sorts or groups by a value of the type ${type}, which has no order; ${remedy}`);
}

/** The letters that `ignoreAccents` puts into a statement are no fault of the client. */
export function refuseEncoding(error: DatabaseError, statement: string, owner: string, dialect: Dialect): void {
  if (!dialect.lacksUnicode?.(error, statement)) return;
  throw new DeclarationError(owner, 'ignoreAccents needs a database in UTF-8; convert it, or turn the setting off');
}
