// The settings that say where and when the caller is.
import { ownerOf } from '../declarations/registry.js';
import { checkTimeZone, type Settings } from '../declarations/settings.js';
import { DeclarationError } from '../errors.js';
import { settled } from './calls.js';

export function timeZoneOf(query: object, { timeZone }: Required<Pick<Settings, 'timeZone'>>): string {
  if (typeof timeZone === 'string') return timeZone;
  const owner = ownerOf(query.constructor);
  return checkTimeZone(owner, settled(timeZone(query as never), owner, 'timeZone') || 'UTC');
}

export function readClock(query: object, clock = () => new Date()): number {
  const owner = ownerOf(query.constructor);
  const now = settled(clock(), owner, 'now');
  if (now instanceof Date && !Number.isNaN(now.getTime())) return now.getTime();
  throw new DeclarationError(owner, 'now must return a valid Date, as () => new Date() does');
}
