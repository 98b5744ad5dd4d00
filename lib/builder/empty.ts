import { isBuilder } from './orm-internals.js';

/** The scope without any rows, or `undefined` if it is of a kind for which that is not known. */
export function emptied(scope: unknown): unknown {
  // `where` with an object replaces the block's own conditions, one of which may be an `orWhere`.
  if (isBuilder(scope)) return scope.clone().where({ $or: [] });
  if (Array.isArray(scope)) return [];
  if (typeof scope === 'string') return '';
  if (scope instanceof Set) return new Set();
  return scope instanceof Map ? new Map() : undefined;
}
