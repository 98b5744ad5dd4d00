// Version 1 of the format, written from docs/reference/cursors.md and not with siftscope's own code.
import { crc32 } from 'node:zlib';

export const contentsOf = (cursor) => JSON.parse(Buffer.from(cursor, 'base64url').subarray(1, -4).toString());

export function unsignedCursor(json, version = 1) {
  const body = Buffer.concat([Buffer.of(version), Buffer.from(json)]);
  const checksum = Buffer.alloc(4);
  checksum.writeUInt32BE(crc32(body));
  return Buffer.concat([body, checksum]).toString('base64url');
}
