import type { EntityProperty, Platform } from '@mikro-orm/sql';

/** What an entity would hold for a value that the driver has read, and the ORM has not mapped. */
export function propertyValue(stored: unknown, prop: EntityProperty, platform: Platform): unknown {
  if (stored === null) return null;
  if (prop.customType) return prop.customType.convertToJSValue(stored, platform);
  if (prop.runtimeType === 'boolean') return Boolean(stored);
  if (prop.runtimeType === 'number') return Number(stored);
  if (prop.runtimeType !== 'Date' || stored instanceof Date) return stored;
  const hasOffset = typeof stored !== 'string' || /(Z|[+-]\d\d(:?\d\d)*)$/.test(stored.slice(10));
  const zone = platform.getTimezone();
  return platform.parseDate(hasOffset || !zone || zone === 'local' ? (stored as string) : stored + zone);
}
