// The rows of the export, and the ways to write them as CSV. Each way gives a hash of its file.
import { createHash } from 'node:crypto';
import { defineEntity, type InferEntity, p } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { respondCsv } from 'siftscope/http';
import { EntityQuery } from 'siftscope/mikro-orm';

export const Ticket = defineEntity({
  name: 'Ticket',
  properties: {
    id: p.integer().primary(),
    company: p.integer(),
    subject: p.string(),
    status: p.string(),
    minutes: p.integer().nullable(),
    createdAt: p.datetime(),
  },
});

const FIELDS = ['subject', 'status', 'minutes', 'createdAt'] as const;
const BATCH = 2000;

class Tickets extends EntityQuery<InferEntity<typeof Ticket>, { company: number }> {
  static {
    this.entity(Ticket);
    this.tenant('company');
    this.filterBy('id');
    this.searchBy('q', ['subject'], { weights: {} });
    this.selectBy(...FIELDS);
  }
}

async function hashOf(chunks: AsyncIterable<Uint8Array>): Promise<string> {
  const hash = createHash('sha1');
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest('hex');
}

export async function exported(em: SqlEntityManager, rows: number): Promise<string> {
  const { body } = await respondCsv(new Tickets({ id_lte: rows }, { em: em.fork(), company: 1 }));
  return hashOf(body);
}

/** Exports a ranked search among the first `rows` rows, and gives the number of its rows. */
export async function exportedRanked(em: SqlEntityManager, rows: number): Promise<number> {
  const { body } = await respondCsv(new Tickets({ q: 'in', id_lte: rows }, { em: em.fork(), company: 1 }));
  return (await new Response(body).text()).split('\r\n').length - 2;
}

interface Row {
  id: number;
  subject: string;
  status: string;
  minutes: number | null;
  created_at: string | number;
}

/** Quicker than any CSV library, since it knows which columns are text. */
function escaped(text: string): string {
  if (!/^[=+\-@\t]|[",\r\n]/.test(text)) return text;
  return `"${/^[=+\-@\t\r]/.test(text) ? "'" : ''}${text.replaceAll('"', '""')}"`;
}

async function* fileOf(batches: AsyncIterable<Row[]>) {
  yield Buffer.from(`\uFEFFid,${FIELDS}\r\n`);
  for await (const rows of batches) {
    let lines = '';
    for (const { id, subject, status, minutes, created_at } of rows) {
      lines += `${id},${escaped(subject)},${escaped(status)},${minutes ?? ''},${new Date(created_at).toISOString()}\r\n`;
    }
    yield Buffer.from(lines);
  }
}

const selecting = (em: SqlEntityManager, id: { $lte: number; $gt?: number }) =>
  em
    .createQueryBuilder(Ticket)
    .select(['id', ...FIELDS])
    .where({ company: 1, id })
    .orderBy({ id: 'asc' });

/** Both read the driver's own rows, so that the ORM neither maps nor hydrates any. */
const BY_HAND = {
  async *seeking(em: SqlEntityManager, rows: number) {
    for (let last: number | undefined = 0; last !== undefined; ) {
      const batch: Row[] = await selecting(em, { $lte: rows, $gt: last }).limit(BATCH).execute<Row[]>('all', false);
      last = batch[BATCH - 1]?.id;
      yield batch;
    }
  },
  async *streaming(em: SqlEntityManager, rows: number) {
    const batch: Row[] = [];
    for await (const row of selecting(em, { $lte: rows }).stream({ rawResults: true, chunkSize: BATCH })) {
      if (batch.push(row as object as Row) === BATCH) yield batch.splice(0);
    }
    yield batch;
  },
};

export const exportsByHand = (em: SqlEntityManager, rows: number): Record<string, () => Promise<string>> =>
  Object.fromEntries(
    Object.entries(BY_HAND).map(([name, read]) => [name, () => hashOf(fileOf(read(em.fork(), rows)))]),
  );
