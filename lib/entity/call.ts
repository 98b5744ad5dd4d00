import { type Builder, flushFor } from '../builder/orm-internals.js';
import { DeclarationError } from '../core/errors.js';
import { refuse } from '../core/params/refusal.js';
import { FOR_RESPONSE, type Shape } from '../core/presentation.js';
import type { AnyOptions } from './call-options.js';
import { FACETS, INCLUDES, type Offers, SELECTS, SUMMARIES } from './declarations/registries.js';
import type { IncludeOffer, PathOffer } from './declarations/types.js';
import type { Participant } from './participant.js';
import { fieldsForDocument, sparseResource } from './request/fieldsets.js';
import { cursorPage } from './results/cursor-page.js';
import { Deadline } from './results/deadline.js';
import { countFacets } from './results/facets.js';
import { includeTree } from './results/include-tree.js';
import { entityReader, type ItemReader } from './results/items.js';
import { offsetPage } from './results/offset-page.js';
import { Runner } from './results/runner.js';
import { sparseReader } from './results/sparse.js';
import { streamOf } from './results/stream.js';
import { summarize } from './results/summary.js';
import { checkInclude } from './schema/checks.js';
import { resourceOf } from './schema/resource.js';
import type { Source } from './sql/source.js';

const BATCH_SIZE = 2000;

/** One call of a method that runs a resolved scope: from the request to the statements, and on to the result. */
export class Call {
  readonly #deadline: Deadline | undefined;

  constructor(
    private readonly scope: Builder,
    private readonly participant: Participant,
    private readonly options: AnyOptions,
  ) {
    const { owner, settings } = participant.offering;
    const { signal } = options;
    this.#deadline = settings.timeout || signal ? new Deadline(owner, settings.timeout, signal) : undefined;
  }

  async page() {
    const { paginate, total } = this.options;
    this.options[FOR_RESPONSE]?.(() => this.#shape());
    const readerOf = this.#items(false);
    const { source, runner } = await this.#open(false);
    const window = (paginate !== false && this.participant.request.window) || {
      page: 1,
      perPage: undefined,
      offset: 0,
    };
    return offsetPage(source, runner, readerOf(source, runner), window, total);
  }

  async cursorPage() {
    const { request, offering } = this.participant;
    const readerOf = this.#items(false);
    const { source, runner } = await this.#open(false);
    return cursorPage(source, readerOf(source, runner), request.cursorWindow ?? { perPage: undefined }, offering);
  }

  stream(): AsyncGenerator<object, void, undefined> {
    const readerOf = this.#items(true);
    return streamOf({
      owner: this.participant.offering.owner,
      batchSize: this.options.batchSize ?? BATCH_SIZE,
      deadline: this.#deadline,
      open: async () => {
        const { source, runner } = await this.#open(true);
        return { source, reader: readerOf(source, runner) };
      },
    });
  }

  facets() {
    return this.#byName(FACETS, countFacets);
  }

  summary() {
    return this.#byName(SUMMARIES, summarize);
  }

  async #byName<Result>(
    registry: (entries: readonly PathOffer[]) => Offers<PathOffer>,
    compute: (offers: readonly PathOffer[], source: Source, runner: Runner) => Promise<Result[]>,
  ): Promise<Record<string, Result>> {
    const { offering } = this.participant;
    const offers = offering.offered(offering.declared(registry));
    const { source, runner } = await this.#open(false);
    const results = await compute(offers, source, runner);
    return Object.fromEntries(offers.map((offer, at) => [offering.nameOf(offer), results[at] as Result]));
  }

  /** Waits for what a synchronous resolution cannot: asynchronous global filters, and the flush that `em.find` does. */
  async #open(isStream: boolean) {
    const { scope, participant } = this;
    const { writer, catalog, request } = participant;
    const terms = { visibility: writer.visibility, dialect: catalog.database.dialect, deadline: this.#deadline };
    const runner = new Runner(scope, { ...terms, mayCache: !isStream, requested: request.filters });
    const source = await runner.written(() => writer.source(scope, catalog, request.order !== undefined));
    await flushFor(scope);
    return { source, runner };
  }

  /** Checks what the items are to be at once, before any SQL and before a stream has begun. */
  #items(isStream: boolean): (source: Source, runner: Runner) => ItemReader {
    const { offering, request, catalog, em, writer } = this.participant;
    const { settings, owner } = offering;
    if (this.#isSparse) {
      const offers = this.#sparseFields();
      return (source, runner) => sparseReader(source, runner, offers);
    }
    if (request.fields && !request.fields.isDefault) refuse(settings.fieldsKey, 'unknown', 'is not taken by this list');

    if (request.fieldsets && offering.declared(SELECTS).all.length > 0)
      refuse('fields', 'unknown', 'is not taken by this list');

    const servers = this.#serverIncludes;
    for (const path of servers) {
      for (const meta of checkInclude({ name: path, path, owner }, catalog)) writer.visibility.rules?.checkReach(meta);
    }
    const asked = { clients: request.includes?.offers ?? [], servers };
    const includes = includeTree(asked, offering.declared(INCLUDES).all, this.scope.mainAlias.meta, catalog.storage);
    // A stream cannot take back a response that has begun, and holds only one batch at a time.
    const budget = isStream
      ? undefined
      : { rows: settings.maxIncluded, param: request.includes?.param ?? settings.keys.include };
    const loading = { includes, budget, plain: Boolean(this.options.plain), isPassing: isStream };
    return (source, runner) => entityReader(source, runner, em, loading);
  }

  #sparseFields(): readonly PathOffer[] {
    const { offering, request } = this.participant;
    const { settings, owner } = offering;
    const declared = offering.declared(SELECTS);
    if (declared.all.length === 0)
      throw new DeclarationError(owner, 'sparse rows need fields; declare them with selectBy');
    if (this.#serverIncludes.length > 0) {
      throw new DeclarationError(
        owner,
        'a response holds only the fields of selectBy; drop include, or pass sparse: false',
      );
    }
    const offers = request.fields?.offers.length ? request.fields.offers : offering.offered(declared);
    // The client of a protocol names a relation to get the fields that a sparse row has of it.
    const isSelected = ({ path }: IncludeOffer) =>
      settings.protocol && offers.some((offer) => offer.name === offer.path && `${offer.name}.`.startsWith(`${path}.`));
    if (request.includes && !request.includes.isDefault && !request.includes.offers.every(isSelected)) {
      refuse(
        request.includes.param,
        'invalid',
        `is not taken by this list; name the related fields in ${settings.fieldsKey}`,
      );
    }
    if (settings.protocol !== 'json-api') return offers;
    const { resource, fieldsets, include } = this.#shape();
    return fieldsForDocument(offers, resource, fieldsets, include);
  }

  /** What `selectBy` lists is all that may leave the server, so a response is sparse unless the call says otherwise. */
  get #isSparse(): boolean {
    const { sparse, [FOR_RESPONSE]: isResponse } = this.options;
    return sparse ?? (isResponse !== undefined && this.participant.offering.declared(SELECTS).all.length > 0);
  }

  get #serverIncludes(): readonly string[] {
    return (this.options.include ?? []) as readonly string[];
  }

  #shape(): Shape {
    const { offering, request, catalog } = this.participant;
    const clients = request.includes?.offers.map(({ path }) => path) ?? [];
    const isOpen = offering.query.params[offering.settings.keys.include] === undefined;
    return {
      resource: this.#isSparse
        ? sparseResource(catalog.meta, offering.offered(offering.declared(SELECTS)))
        : resourceOf(catalog.meta),
      fieldsets: request.fieldsets ?? new Map(),
      include: isOpen ? undefined : [...clients, ...this.#serverIncludes],
    };
  }
}
