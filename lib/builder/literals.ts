import type { Platform } from '@mikro-orm/sql';
import { type Compiled, isRawFragment } from './orm-internals.js';

/** The characters that the drivers of MySQL and MariaDB escape with a backslash. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: they escape these too
const ESCAPED = /['"\\\0\b\t\n\r\x1a]/;

/** A string as a literal that is the same text whether or not a backslash escapes. */
class PortableText {
  constructor(readonly text: string) {}

  /** The drivers write an object that has this method as the SQL that it gives. */
  toSqlString(): string {
    const literal = `'${this.text.replace(/['\\]/g, '$&$&')}'`;
    // Each backslash is now doubled. If the server does not read a backslash as an escape, `replace` undoes the
    // doubling. Otherwise `replace` changes nothing.
    return this.text.includes('\\') ? String.raw`replace(${literal}, '\\', left('\\', 1))` : literal;
  }

  toString(): string {
    return this.text;
  }
}

/** Whether the driver escapes text with backslashes, as the drivers of MySQL and MariaDB do. */
export const escapesWithBackslash = (platform: Platform): boolean => platform.escape('\\') === `'\\\\'`;

/**
 * The drivers of MySQL and MariaDB write an apostrophe as `\'`, which ends the literal under the SQL mode
 * `NO_BACKSLASH_ESCAPES`. This keeps the values of a statement inside their quotes in either mode.
 */
export function withPortableText(statement: Compiled, platform: Platform): Compiled {
  if (!statement.params.some(needsEscapes) || !escapesWithBackslash(platform)) return statement;
  return { sql: statement.sql, params: statement.params.map(portable) };
}

function needsEscapes(value: unknown): boolean {
  if (typeof value === 'string') return ESCAPED.test(value);
  return Array.isArray(value) ? value.some(needsEscapes) : isRawFragment(value) && value.params.some(needsEscapes);
}

function portable(value: unknown): unknown {
  if (!needsEscapes(value)) return value;
  if (Array.isArray(value)) return value.map(portable);
  if (!isRawFragment(value)) return new PortableText(value as string);
  return Reflect.construct(value.constructor, [value.sql, value.params.map(portable)]);
}
