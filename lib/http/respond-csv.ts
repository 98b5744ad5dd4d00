import { setImmediate } from 'node:timers/promises';
import { checkOptions, is, mustBe, TEXT, unchecked } from '../core/declarations/options.js';
import { type CallOptions, type Cell, internalsOf, type Table } from '../protocols/internals.js';
import { percentEncoded } from '../protocols/uri.js';
import type { Linkable } from './address.js';
import { linesWriter } from './csv-lines.js';
import { type FailureStatus, replyToFailure } from './failure.js';

export interface CsvOptions extends CallOptions {
  /** The name that a browser saves the file under; `export.csv` by default. Any text is safe here. */
  filename?: string | undefined;
  /** A comma by default. Spreadsheets in much of Europe expect `';'`. */
  delimiter?: string | undefined;
  /** The mark in a number such as 1.5; a point by default. Spreadsheets that expect `';'` expect `','` here. */
  decimal?: '.' | ',' | undefined;
  /** The columns, in place of the fields of `selectBy`: paths and computed fields, as for `page()`. */
  select?: readonly (string | object)[] | undefined;
  /** Headings to write in place of paths, as in `{ 'album.title': 'Album' }`. */
  labels?: Readonly<Record<string, string>> | undefined;
}

/** What to send. `body` is the file or, with any other status than 200, the JSON of a problem. */
export interface CsvReply {
  status: 200 | FailureStatus;
  headers: Record<string, string>;
  body: ReadableStream<Uint8Array>;
}

const OPTIONS = {
  ...unchecked('keys', 'overrides', 'select'),
  filename: TEXT,
  delimiter: mustBe(
    (value) => typeof value === 'string' && /^[^\w.+\-"\r\n\uFEFF]$/.test(value),
    `one character, such as ';', that is no quote, line break or part of a number`,
  ),
  decimal: mustBe(is.oneOf(['.', ',']), `'.' or ','`),
  labels: mustBe(is.recordOf(is.text), `an object with the heading of each path, as in { 'album.title': 'Album' }`),
  signal: mustBe((value) => value instanceof AbortSignal, 'an AbortSignal'),
};

/**
 * All filtered rows of a list as a CSV file, with the primary key and the fields of `selectBy` as its columns. Bad params,
 * a guard violation and a time limit become responses, as in `respond`. A failure after the first rows aborts the body.
 *
 * ```ts
 * const { status, headers, body } = await respondCsv(new TrackQuery(request.url, { company }), { filename: 'tracks.csv' });
 * return new Response(body, { status, headers });
 * ```
 */
export async function respondCsv(query: Linkable, options: CsvOptions = {}): Promise<CsvReply> {
  const internals = internalsOf(Object(query));
  if (!internals) {
    throw new TypeError('respondCsv takes an instance of an EntityQuery, as in (new UserQuery(url, attributes))');
  }
  checkOptions(query.constructor.name, 'respondCsv', options, OPTIONS);
  const { filename = '', delimiter = ',', labels = {}, ...call } = options;
  const reading = new AbortController();
  const signal = AbortSignal.any([reading.signal, call.signal ?? []].flat());
  try {
    const table = await internals.table({ ...call, signal });
    const headings = table.columns.map((name) => (Object.hasOwn(labels, name) ? labels[name] : name));
    const body = await fileOf(table, headings, linesWriter(delimiter, call.decimal ?? '.'), () => reading.abort());
    const headers = { 'Content-Type': 'text/csv; charset=utf-8', 'Content-Disposition': attachment(filename) };
    return { status: 200, headers, body };
  } catch (error) {
    const { body, ...reply } = replyToFailure(error, internals.protocol);
    return { ...reply, body: new Blob([JSON.stringify(body)]).stream() };
  }
}

/** Reads the first batch before the status is decided, since the database may still refuse a param's value. */
async function fileOf(table: Table, headings: Cell[], toLines: ReturnType<typeof linesWriter>, cancel: () => void) {
  const { batches, cellsOf } = table;
  const toBytes = (rows: readonly object[], start = '') =>
    Buffer.concat([Buffer.from(start), ...Array.from(toLines(rows, cellsOf), (lines) => Buffer.from(lines))]);
  const [heading] = toLines([headings], (cells) => cells);
  const first = toBytes((await batches.next()).value ?? [], `\uFEFF${heading}`);
  let ahead: ReturnType<typeof batches.next> | undefined;
  async function pull(stream: ReadableStreamDefaultController<Uint8Array>) {
    const { done, value } = await (ahead ?? batches.next());
    if (done) return stream.close();
    // The database reads the next batch while this batch is written. The statement is sent during `setImmediate`.
    ahead = batches.next();
    // A failure reaches the client at the next pull, if there is one.
    ahead.catch(() => {});
    await setImmediate();
    stream.enqueue(toBytes(value));
  }
  return new ReadableStream<Uint8Array>(
    { start: (stream) => stream.enqueue(first), pull, cancel },
    { highWaterMark: 0 },
  );
}

/** The header as in RFC 6266: an ASCII name for old clients, and a UTF-8 name if the file name needs one. */
function attachment(filename: string): string {
  // Slashes could name a folder, and the marks of writing direction could disguise the extension.
  const safe = filename.replace(/[\p{Cc}\p{Bidi_Control}/\\]/gu, '_').trim();
  // File systems and proxies refuse very long names. The end is kept because it has the extension.
  const name = (safe.length > 200 ? `${safe.slice(0, 180)}${safe.slice(-20)}` : safe).toWellFormed() || 'export.csv';
  const ascii = name.replace(/[^ -~]|["%;]/gu, '_');
  const whole = ascii === name ? '' : `; filename*=UTF-8''${percentEncoded(name, /[^\w.-]/gu)}`;
  return `attachment; filename="${ascii}"${whole}`;
}
