// One run of `verifyQuery`, from top to bottom.
import { descends } from '../entity/model/hierarchy.js';
import { Defaults, refusedDefault } from './laws/defaults.js';
import { checkFacets, checkGroups, checkNegation } from './laws/filter.js';
import { checkCursors, checkPages, checkStream } from './laws/paging.js';
import { answerChecks } from './laws/tenant.js';
import type { Random } from './random.js';
import { Breach, type Finding } from './report.js';
import { Requests } from './requests.js';
import { sampleTables } from './samples.js';
import { labelOf, type Start, siftedStarts } from './sifting.js';
import { type Check, formOf, METHODS, Refused, resolutionsOf, type Specimen, unlessRefused } from './specimen.js';
import { hasTenant, type StoredTable, type TenantTables, tenantTables, withRewriting } from './tenant-tables.js';
import { type Pairs, shorterThan, writeUrl } from './url.js';
import { Values } from './values.js';

/** One mistake breaks many requests, and the search for the shortest URL takes time. */
const MOST_BREACHES_OF_A_LAW = 8;

export class Verification {
  readonly #findings = new Map<string, Finding>();
  readonly #breaches = new Map<string, number>();
  readonly #defaults = new Defaults();

  constructor(
    private readonly specimen: Specimen,
    private readonly random: Random,
    private readonly examples: readonly Pairs[],
    private readonly count: number,
  ) {}

  async run(): Promise<Finding[]> {
    const given: Start[] = [];
    for (const pairs of [[], ...this.examples]) {
      this.specimen.tally.checks.declaration += 1;
      const participant = await unlessRefused(this.specimen.prepare(pairs)).catch(this.#record);
      if (participant) given.push({ pairs, participant });
    }
    const [first] = given;
    if (first) await withRewriting(first.participant.em, () => this.#tryAll(first, given));
    if (this.specimen.tally.checks.data === 0 && this.#findings.size === 0) {
      const remedy = 'add rows that this caller sees, or an example that the class accepts';
      this.#record(
        new Breach('data', [], `no request gave a row; ${remedy}`, { expected: 'some rows', actual: 'none' }),
      );
    }
    return [...this.#findings.values()].sort((one, other) => one.url.length - other.url.length);
  }

  async #tryAll(first: Start, given: readonly Start[]): Promise<void> {
    const { specimen, random } = this;
    // A class whose tenant cannot be worked out fails here.
    if (!(await specimen.ask([], () => first.participant.plan).catch(this.#record))) return;
    const tables = await tenantTables(specimen, first.participant);
    const { samples, withHiddenRows } = await sampleTables(specimen, first.participant, tables.all);
    const values = new Values(random, samples, this.examples.flat());
    const requests = new Requests(specimen, random, values, samples);
    const { page, ...others } = answerChecks(withHiddenRows.size > 0 ? tables : undefined);
    const answers = Object.values(others);
    const [paging, counts] = [
      [checkPages, checkCursors, checkStream],
      [checkFacets, checkGroups],
    ];

    // A class may refuse a request without params. The other requests are then drawn from the examples.
    const accepted: Start[] = [];
    for (const start of given) {
      const refusal = await this.#try(start.pairs, [page, ...answers, ...paging, checkNegation, ...counts]);
      if (!refusal) accepted.push(start);
      else if (start.pairs.length > 0) specimen.tally.miss(`The example '${writeUrl(start.pairs)}'`, refusal.message);
      else this.#record(refusedDefault(refusal, start.participant) ?? refusal);
    }
    for (const start of await siftedStarts(specimen, accepted.length > 0 ? accepted : [first], values, this.#record)) {
      await requests.add(start);
      if (!given.includes(start)) await this.#try(start.pairs, [page, ...answers, ...counts]);
    }
    for (const pairs of requests.malformed()) await this.#try(pairs, []);
    for (const pairs of requests.alone('param')) await this.#try(pairs, [page, checkPages]);
    for (const pairs of requests.alone('filter')) await this.#try(pairs, [page, checkNegation]);
    const tablesOf = (pairs: Pairs) =>
      tables.besideListed(first.participant.catalog.meta, () => this.#try(pairs, [page]));
    for await (const pairs of requests.withHiddenValues(tablesOf)) await this.#try(pairs, [page]);
    for (const pairs of requests.alone('sort')) await this.#try(pairs, [others.cursor, checkCursors]);
    for (const pairs of requests.alone('group')) await this.#try(pairs, [others.groups, checkGroups]);
    for (let at = 0; at < this.count; at += 1) {
      // Many requests with a few checks each find more than a few requests with all checks.
      const some = random.some([answers, paging, [checkNegation], random.oneIn(2) ? counts : [checkNegation]], 2);
      await this.#try(requests.next(), [page, ...new Set(some.flatMap((checks) => random.some(checks, 1)))]);
    }

    for (const breach of await this.#defaults.unread(specimen)) this.#record(breach);
    this.#checkHiddenRows(first, tables, withHiddenRows);
  }

  /** Sends one request, and runs the checks if the class accepts it. Returns the refusal, if any. */
  async #try(pairs: Pairs, checks: readonly Check[]): Promise<Refused | undefined> {
    const { tally } = this.specimen;
    tally.requests += 1;
    tally.checks.status += 1;
    let check = this.#firstPage;
    try {
      const trial = await this.specimen.trial(pairs);
      this.#defaults.watch(trial);
      await check(trial);
      for (check of checks) {
        await unlessRefused(check(trial)).catch((error) => this.#shorten(pairs, check, error));
      }
    } catch (error) {
      if (!(error instanceof Refused)) return this.#shorten(pairs, check, error);
      tally.refused += 1;
      return error;
    }
    return undefined;
  }

  /** Notes whether the request has rows, and which of the application's blocks and sorts it has run on them. */
  readonly #firstPage: Check = async (trial) => {
    const { specimen, pairs, participant } = trial;
    const { tally } = specimen;
    const { items } = await specimen.ask(pairs, (query, flags) =>
      METHODS.page.call(query, { ...flags, ...formOf(trial), total: false }),
    );
    const hasRows = items.length > 0;
    if (hasRows) tally.checks.data += 1;
    for (const { block, ran } of resolutionsOf(participant).flatMap(({ plan }) => plan.blocks)) {
      if (block.isBuiltIn) continue;
      if (ran && hasRows) tally.tried(labelOf('block', block));
      else tally.miss(labelOf('block', block), 'no request that ran it gave a row; add an example');
    }
    for (const { offer } of participant.request.order?.sorts ?? []) {
      if (offer.pattern) tally.tried(`The sort ${offer.pattern}`);
    }
  };

  /** Takes params away for as long as the check still breaks the same law. */
  async #shorten(pairs: Pairs, check: Check, error: unknown): Promise<undefined> {
    if (!(error instanceof Breach)) throw error;
    const { law } = error.finding;
    const times = (this.#breaches.get(law) ?? 0) + 1;
    this.#breaches.set(law, times);
    if (times > MOST_BREACHES_OF_A_LAW) return;

    const breachOf = async (shorter: Pairs) => {
      const found = await this.specimen
        .trial(shorter)
        .then(check)
        .catch((thrown: unknown) => thrown);
      return found instanceof Breach && found.finding.law === law ? found : undefined;
    };
    const shortest = async (from: Pairs, breach: Breach): Promise<Breach> => {
      for (const shorter of shorterThan(from)) {
        const found = await breachOf(shorter);
        if (found) return shortest(shorter, found);
      }
      return breach;
    };
    return this.#record(await shortest(pairs, error));
  }

  /** Keeps one finding for each law and set of param names. */
  readonly #record = (error: unknown): undefined => {
    if (error instanceof Refused) return;
    if (!(error instanceof Breach)) throw error;
    const { finding } = error;
    const { law, url, message, actual } = finding;
    const key =
      law === 'declaration'
        ? actual instanceof Error
          ? actual.message
          : message
        : `${law} ${url.replace(/(\[.*?\])?=[^&]*/g, '')}`;
    if (url.length < (this.#findings.get(key)?.url.length ?? Infinity)) this.#findings.set(key, finding);
  };

  #checkHiddenRows({ participant }: Start, tables: TenantTables, withHiddenRows: ReadonlySet<StoredTable>): void {
    const { tally } = this.specimen;
    const { meta, storage } = participant.catalog;
    const hiding = tables.all.filter(({ hidden }) => hidden);
    if (hiding.length === 0) {
      const reason = hasTenant(participant) ? 'this caller sees every tenant' : 'the class declares no tenant';
      tally.miss(`The law 'tenant'`, reason);
      return;
    }
    const listed = hiding.filter((table) => descends(meta, table.meta.class, storage));
    if (!(listed.length > 0 ? listed : hiding).some((table) => withHiddenRows.has(table))) {
      const message = `no row${listed.length > 0 ? ` of ${meta.className}` : ''} belongs to another tenant; add some`;
      this.#record(new Breach('data', [], message, { expected: 'rows that the caller does not see', actual: 'none' }));
    }
    for (const table of tables.read) {
      const topic = `The tenant in the table '${table.meta.tableName}'`;
      if (table.isUncovered) tally.miss(topic, `the table has no tenant; list its entity under 'shared' or 'through'`);
      else if (table.hidden && !withHiddenRows.has(table)) tally.miss(topic, 'no row belongs to another tenant');
    }
  }
}
