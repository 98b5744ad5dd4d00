import { type EntityName, type FilterQuery, raw, type SqlEntityManager } from '@mikro-orm/sql';
import mapValues from 'lodash/mapValues.js';
import type { Database } from './database.js';
import { Book } from './entities.js';
import { type Builder, type Form, type Listed, PAGE_SIZE, type Workload } from './workloads.js';

export interface Answer {
  ids: unknown[];
  /** None for a cursor page. */
  total: number | undefined;
}

export type Side = () => Promise<Answer>;
/** Picks one of several ways to get the same result. */
export type Choose = (ways: Record<string, () => Promise<unknown>>) => Promise<string>;

interface Way<Result> {
  run(em: SqlEntityManager): Promise<Result>;
  /** What the bare driver is given for it. */
  builder(em: SqlEntityManager): Pick<Builder, 'getFormattedQuery'>;
}

/**
 * The best of many hand-written queries, and its SQL on the bare driver. The form for the rows, the form for the
 * count, and whether the two run at once are each chosen by a trial on this database.
 */
export async function byHand(workload: Workload, database: Database, choose: Choose) {
  const best = async <Result>(ways: Record<string, Way<Result>>) => {
    const name = await choose(mapValues(ways, (way) => () => way.run(database.em.fork())));
    const way = ways[name] as Way<Result>;
    return { name, run: way.run, sql: way.builder(database.em.fork()).getFormattedQuery() };
  };
  const rows = await best(waysToRows(workload));
  const counts = {
    ...mapValues(workload.forms, (form) => wayToCount(workload, form)),
    ...mapValues(workload.counts, wayToCountInSql),
  };
  const count = workload.afterId === undefined ? await best(counts) : undefined;

  const sidesFor = (atOnce: boolean): Record<'byHand' | 'driver', Side> => {
    const both = async (getRows: () => Promise<unknown[]>, getTotal: () => Promise<number | undefined>) => {
      const [ids, total] = atOnce ? await Promise.all([getRows(), getTotal()]) : [await getRows(), await getTotal()];
      return { ids: ids.slice(0, PAGE_SIZE), total };
    };
    return {
      byHand() {
        const em = database.em.fork();
        return both(
          () => rows.run(em),
          async () => count?.run(em),
        );
      },
      driver: () =>
        both(
          async () => (await database.query(rows.sql)).map(({ id }) => id),
          async () => count && Number((await database.query(count.sql))[0]?.count),
        ),
    };
  };
  const ways = { 'in turn': sidesFor(false), 'at once': sidesFor(true) };
  const canOverlap = count && database.driver !== 'sqlite';
  const timing = (canOverlap ? await choose(mapValues(ways, 'byHand')) : 'in turn') as keyof typeof ways;
  return { ...ways[timing], choice: count ? `rows: ${rows.name}; count: ${count.name}; ${timing}` : rows.name };
}

function waysToRows(workload: Workload): Record<string, Way<unknown[]>> {
  const { forms, order, offset, afterId } = workload;
  // A cursor page needs one row more, to tell whether there is another page.
  const limit = afterId === undefined ? PAGE_SIZE : PAGE_SIZE + 1;
  const idsOf = (rows: Listed[]) => rows.map(({ id }) => id);
  const wayOf = (builder: (em: SqlEntityManager) => Builder): Way<unknown[]> => ({
    builder,
    run: (em) => builder(em).getResultList().then(idsOf),
  });
  if (typeof order.ways === 'object') {
    return mapValues(order.ways, (sorted) => wayOf((em) => sorted(filtered(em, workload, {})).limit(limit, offset)));
  }
  const orderBy = order as Record<string, 'asc' | 'desc'>;
  const ways: Record<string, Way<unknown[]>> = {};
  for (const [name, form] of Object.entries(forms)) {
    const builder = (em: SqlEntityManager) => filtered(em, workload, form).orderBy(orderBy).limit(limit, offset);
    const find = (em: SqlEntityManager) => em.find(entityOf(workload), forFind(form), { orderBy, limit, offset });
    ways[`${name}, builder`] = wayOf(builder);
    ways[`${name}, find`] = { builder, run: (em) => find(em).then(idsOf) };
    if (!offset) continue;

    const keys = (em: SqlEntityManager) => builder(em).select('id').toRaw();
    ways[`${name}, keys first`] = wayOf((em) =>
      filtered(em, workload, { id: { $in: keys(em) } } as Form).orderBy(orderBy),
    );
  }
  return ways;
}

function wayToCount(workload: Workload, form: Form): Way<number> {
  const builder = (em: SqlEntityManager) => filtered(em, workload, form).count();
  return { builder, run: (em) => builder(em).getCount() };
}

function wayToCountInSql([sql, ...values]: [string, ...unknown[]]): Way<number> {
  return {
    builder: (em) => ({ getFormattedQuery: () => em.getPlatform().formatQuery(sql, values) }),
    run: async (em) => Number((await em.execute(sql, values))[0]?.count),
  };
}

const entityOf = ({ list }: Workload) => (list?.entity ?? Book) as EntityName<Listed>;

function filtered(em: SqlEntityManager, workload: Workload, form: Form): Builder {
  const builder = em.qb(entityOf(workload), 'b');
  return Array.isArray(form) ? builder.where(form[0] as string, form.slice(1)) : builder.where(form as never);
}

/** `em.find` picks its own alias. */
function forFind(form: Form): FilterQuery<Listed> {
  if (!Array.isArray(form)) return form;
  const [sql, ...values] = form as [string, ...unknown[]];
  return { [raw((alias) => sql.replace(/\bb\./g, `${alias}.`), values)]: [] };
}
