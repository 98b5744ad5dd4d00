// A cursor is base64url of a version byte and a JSON array: the order's fingerprint, 1 if the row itself is included
// (else 0), and the text of each sort value. If those texts are too long for a URL, they are replaced by a list with
// their CRC-32 as its only member, followed by the texts of the primary key.
//
// Version 1 has the array in the clear, then a seal over the preceding bytes: a CRC-32 or, with a secret, the first 16
// bytes of an HMAC-SHA-256. Version 1 is written only without a secret, and is always read.
//
// Version 2 has a 16-byte tag, then the array under AES-256-CTR with the tag as its IV. The tag is an HMAC-SHA-256 of
// the version and the array, so one place always gives one cursor, and different places get different IVs. The array is
// padded with spaces to a multiple of 32 bytes, which hides how many digits a value has. HKDF derives the encryption
// key and the HMAC key from the secret.
import { createCipheriv, createHmac, hkdfSync, timingSafeEqual } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { remembered } from '../../../core/memo.js';
import { refuse } from '../../../core/params/refusal.js';

/** A place between two rows. */
export interface Cursor {
  readonly fingerprint: number;
  /** Whether a page from this cursor includes the cursor's own row. */
  readonly inclusive: boolean;
  readonly texts: readonly (string | null)[];
  /** The CRC-32 of sort values that were too long to carry. If it is set, `texts` has only the primary key. */
  readonly digest?: number | undefined;
}

interface OrderTerm {
  readonly id: string;
  readonly descending: boolean;
  readonly nulls: 'first' | 'last' | undefined;
}

const IN_THE_CLEAR = 1;
const ENCRYPTED = 2;
const TAG = 16;
const PADDING = 32;

/** The derived keys, cached by the list of secrets that a class was configured with. */
const KEYS = new WeakMap<readonly string[], readonly Buffer[]>();

export const fingerprintOf = (entity: string, order: readonly OrderTerm[]): number =>
  crc32(JSON.stringify([entity, ...order.map(({ id, descending, nulls }) => [id, descending, nulls === 'first'])]));

export const digestOf = (texts: Cursor['texts']): number => crc32(JSON.stringify(texts));

export function encodeCursor({ fingerprint, inclusive, texts, digest }: Cursor, secrets: readonly string[]): string {
  const json = Buffer.from(
    JSON.stringify([fingerprint, Number(inclusive), ...(digest === undefined ? [] : [[digest]]), ...texts]),
  );
  const [keys] = keysOf(secrets);
  if (!keys) {
    const body = Buffer.concat([Buffer.of(IN_THE_CLEAR), json]);
    return Buffer.concat([body, sealOf(body, undefined)]).toString('base64url');
  }
  const padded = Buffer.concat([json, Buffer.alloc(PADDING - (json.length % PADDING), ' ')]);
  const tag = tagOf(padded, keys);
  return Buffer.concat([Buffer.of(ENCRYPTED), tag, crypted(padded, tag, keys)]).toString('base64url');
}

export function decodeCursor(text: string, param: string, secrets: readonly string[]): Cursor {
  const bytes = Buffer.from(text, 'base64url');
  // Node's decoder ignores stray characters and spare bits, so the text must survive a round trip.
  if (bytes.toString('base64url') !== text) return refuseDamaged(param);
  const json = (bytes[0] === ENCRYPTED && decrypted(bytes, secrets)) || unsealed(bytes, param, secrets);

  const [fingerprint, inclusive, ...rest] = arrayIn(json);
  const digest = Array.isArray(rest[0]) && typeof rest[0][0] === 'number' ? rest[0][0] : undefined;
  const texts = digest === undefined ? rest : rest.slice(1);
  const isText = (item: unknown) => item === null || (typeof item === 'string' && item.isWellFormed());
  if (typeof fingerprint !== 'number' || (inclusive !== 0 && inclusive !== 1) || !texts.every(isText)) {
    return refuseDamaged(param);
  }
  return { fingerprint, inclusive: inclusive === 1, texts: texts as Cursor['texts'], digest };
}

export const refuseDamaged = (param: string): never =>
  refuse(param, 'invalid', 'is not a cursor of this list, or is damaged');

function unsealed(bytes: Buffer, param: string, secrets: readonly string[]): Buffer {
  const length = secrets.length > 0 ? TAG : 4;
  const isSealed = (secret: string | undefined) =>
    bytes.length > length && timingSafeEqual(sealOf(bytes.subarray(0, -length), secret), bytes.subarray(-length));
  if (!(secrets.length > 0 ? secrets.some(isSealed) : isSealed(undefined))) refuseDamaged(param);
  if (bytes[0] === IN_THE_CLEAR) return bytes.subarray(1, -length);
  return refuse(param, 'invalid', 'is a cursor of another version; start again from the first page');
}

function sealOf(body: Buffer, secret: string | undefined): Buffer {
  if (secret !== undefined) return createHmac('sha256', secret).update(body).digest().subarray(0, TAG);
  const checksum = Buffer.allocUnsafe(4);
  checksum.writeUInt32BE(crc32(body));
  return checksum;
}

function decrypted(bytes: Buffer, secrets: readonly string[]): Buffer | undefined {
  if (bytes.length <= 1 + TAG) return undefined;
  const tag = bytes.subarray(1, 1 + TAG);
  for (const keys of keysOf(secrets)) {
    const padded = crypted(bytes.subarray(1 + TAG), tag, keys);
    if (timingSafeEqual(tagOf(padded, keys), tag)) return padded;
  }
  return undefined;
}

/** Derives 64 bytes from each secret: the encryption key, then the HMAC key. */
function keysOf(secrets: readonly string[]): readonly Buffer[] {
  const derive = (secret: string) => Buffer.from(hkdfSync('sha256', secret, '', 'siftscope cursor 2', 64));
  return remembered(KEYS, secrets, () => secrets.map(derive));
}

const tagOf = (padded: Buffer, keys: Buffer): Buffer =>
  createHmac('sha256', keys.subarray(32)).update(Buffer.of(ENCRYPTED)).update(padded).digest().subarray(0, TAG);

/** Encrypts or decrypts. In counter mode the two are one operation. */
const crypted = (bytes: Buffer, tag: Buffer, keys: Buffer): Buffer =>
  createCipheriv('aes-256-ctr', keys.subarray(0, 32), tag).update(bytes);

function arrayIn(json: Buffer): unknown[] {
  try {
    const value = JSON.parse(json.toString());
    return Array.isArray(value) ? value : [];
  } catch {
    return [];
  }
}
