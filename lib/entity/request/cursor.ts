// Version 1: base64url of the byte 1, a JSON array, and a seal over both. The array holds the order's fingerprint,
// 1 if the row itself is included (else 0), and the text of each sort key. The seal is a CRC-32 or, with a secret,
// the first 16 bytes of an HMAC-SHA-256.
import { createHmac, timingSafeEqual } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { refuse } from '../../core/params/refusal.js';
import type { Key } from '../sql/keys.js';

/** A place between two rows. */
export interface Cursor {
  readonly fingerprint: number;
  /** Whether a page from here starts with the row that it names, and not beside it. */
  readonly inclusive: boolean;
  readonly texts: readonly (string | null)[];
}

const VERSION = 1;

export const fingerprintOf = (entity: string, keys: readonly Key[]): number =>
  crc32(JSON.stringify([entity, ...keys.map(({ id, descending, nulls }) => [id, descending, nulls === 'first'])]));

export function encodeCursor({ fingerprint, inclusive, texts }: Cursor, secrets: readonly string[]): string {
  const body = Buffer.from(String.fromCharCode(VERSION) + JSON.stringify([fingerprint, Number(inclusive), ...texts]));
  return Buffer.concat([body, sealOf(body, secrets[0])]).toString('base64url');
}

export function decodeCursor(text: string, param: string, secrets: readonly string[]): Cursor {
  const bytes = Buffer.from(text, 'base64url');
  const isSealed = (secret: string | undefined) => {
    const length = secret === undefined ? 4 : 16;
    return (
      bytes.length > length && timingSafeEqual(sealOf(bytes.subarray(0, -length), secret), bytes.subarray(-length))
    );
  };
  // Decoding passes over stray characters and spare bits.
  if (bytes.toString('base64url') !== text || !(secrets.length > 0 ? secrets.some(isSealed) : isSealed(undefined))) {
    return refuseDamaged(param);
  }
  if (bytes[0] !== VERSION) refuse(param, 'invalid', 'is a cursor of another version; start again from the first page');

  const [fingerprint, inclusive, ...texts] = arrayIn(bytes.subarray(1, secrets.length > 0 ? -16 : -4));
  const isText = (item: unknown) => item === null || (typeof item === 'string' && item.isWellFormed());
  if (typeof fingerprint !== 'number' || (inclusive !== 0 && inclusive !== 1) || !texts.every(isText)) {
    return refuseDamaged(param);
  }
  return { fingerprint, inclusive: inclusive === 1, texts: texts as Cursor['texts'] };
}

export const refuseDamaged = (param: string): never =>
  refuse(param, 'invalid', 'is not a cursor of this list, or is damaged');

function sealOf(body: Buffer, secret: string | undefined): Buffer {
  if (secret !== undefined) return createHmac('sha256', secret).update(body).digest().subarray(0, 16);
  const checksum = Buffer.allocUnsafe(4);
  checksum.writeUInt32BE(crc32(body));
  return checksum;
}

function arrayIn(json: Buffer): unknown[] {
  try {
    const value = JSON.parse(json.toString());
    return Array.isArray(value) ? value : [];
  } catch {
    return [];
  }
}
