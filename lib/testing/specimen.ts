import { helper, type SqlEntityManager } from '@mikro-orm/sql';
import { lineOfManager } from '../builder/orm-running.js';
import { DeclarationError } from '../core/errors.js';
import type { ResolveArguments } from '../core/params/layers.js';
import { type AnyQuery, engine } from '../core/query.js';
import type { Resolution } from '../core/resolution/resolution.js';
import { SELECTS } from '../entity/declarations/registries.js';
import { EntityQuery } from '../entity/entity-query.js';
import type { EntityInternals } from '../entity/internals.js';
import { isSerialised } from '../entity/model/serialisation.js';
import type { Participant } from '../entity/participant.js';
import { atomically } from '../entity/running/port.js';
import { problemDetails } from '../http/problem-details.js';
import { internalsOf } from '../protocols/internals.js';
import { Breach, Tally } from './report.js';
import { type Pairs, stemOf, withoutParams, writeUrl } from './url.js';

/** The methods as `EntityQuery` has them. A class may use their names for something else. */
export const METHODS = EntityQuery.prototype;

/** A 400 or a 403. Every law allows that answer, so it ends a check without a finding. */
export class Refused extends Error {}

export interface Flags {
  readonly keys: readonly string[];
  readonly overrides: object;
}

/** A request that the class has accepted. */
export interface Trial {
  readonly specimen: Specimen;
  readonly pairs: Pairs;
  readonly participant: Participant;
}

export type Check = (trial: Trial) => Promise<void>;

export const accessOf = (query: EntityQuery) => (internalsOf(query) as EntityInternals).query;

/** The resolution of a query, and those of the queries that it composes. */
export const resolutionsOf = ({ offering }: Participant): Resolution[] =>
  (engine.resolutionOf(offering.query as AnyQuery) as Resolution).withParts();

/** The class under test, with the attributes and the flags of its caller. */
export class Specimen {
  readonly tally = new Tally();
  #em: SqlEntityManager | undefined;

  constructor(
    private readonly queryClass: new (...args: never[]) => object,
    private readonly attributes: object | undefined,
    readonly flags: Flags,
  ) {}

  /** Calls `use` on a new query. Any error becomes `Refused` or a `Breach`. */
  async ask<Answer>(pairs: Pairs, use: (query: EntityQuery, flags: Flags) => Answer): Promise<Awaited<Answer>> {
    try {
      return await this.guarded(async (): Promise<Awaited<Answer>> => {
        // A fork has no entities of earlier requests, and none of the caller's changes to flush.
        const em = this.#em?.fork({ keepTransactionContext: true, disableContextResolution: true });
        const attributes = em ? { ...this.attributes, em } : this.attributes;
        const query: EntityQuery = Reflect.construct(this.queryClass, [writeUrl(pairs), attributes]);
        await accessOf(query).load();
        return await use(query, this.flags);
      });
    } catch (error) {
      if (error instanceof DeclarationError) {
        throw new Breach('declaration', pairs, 'the class has a mistake', { expected: 'no error', actual: error });
      }
      if ([400, 403].includes(problemDetails(error).status)) throw new Refused(Object(error).message, { cause: error });
      throw new Breach('status', pairs, 'the request fails', { expected: 'rows, a 400 or a 403', actual: error });
    }
  }

  /** A failed statement would end the transaction in which a test on PostgreSQL runs. A savepoint prevents that. */
  guarded<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.#em?.isInTransaction() ? atomically(lineOfManager(this.#em), work) : work();
  }

  /** Runs the sifters of a request for a page, and no guard or block. */
  async prepare(pairs: Pairs, overrides?: object): Promise<Participant> {
    const participant = await this.ask(pairs, (query) => accessOf(query).prepare(this.#call('paginated', overrides)));
    this.#em ??= participant.em;
    return participant;
  }

  /** Resolves a request for a page, and runs no statement. */
  async trial(pairs: Pairs): Promise<Trial> {
    const { participant } = await this.ask(pairs, (query) => accessOf(query).resolve(this.#call('paginated')));
    this.#em ??= participant.em;
    return { specimen: this, pairs, participant };
  }

  #call(flag: string, overrides?: object): ResolveArguments {
    return [...this.flags.keys, flag, { ...this.flags.overrides, ...overrides }];
  }
}

/** Gives `undefined` for a refused request. */
export const unlessRefused = <Result>(work: Promise<Result>): Promise<Result | undefined> =>
  work.catch((error) => {
    if (error instanceof Refused) return undefined;
    throw error;
  });

/** Whether a plain or sparse row has the whole primary key as plain values. Only an entity has a hidden primary key. */
const showsKey = ({ catalog }: Participant) =>
  catalog.meta.getPrimaryProps().every((prop) => isSerialised(prop) && !prop.targetMeta);

/** The options for the rows that a client gets, as far as those rows tell their primary keys. */
export function formOf({ participant, pairs }: Trial) {
  const { offering } = participant;
  const hasIncludes = pairs.some(([name]) => stemOf(name) === offering.settings.keys.include);
  const isSparse = offering.declared(SELECTS).all.length > 0 && !hasIncludes && showsKey(participant);
  return isSparse ? { sparse: true } : { plain: showsKey(participant) };
}

/** What tells each row from the others: its primary key or, if it has none, all its values. */
export function identitiesOf(rows: readonly object[], participant: Participant): unknown[] {
  const { primaryKeys } = participant.catalog.meta;
  const isShown = showsKey(participant);
  return rows.map((row) => {
    const key = isShown ? primaryKeys.map((name) => Reflect.get(row, name)) : (helper(row).getPrimaryKeys() ?? []);
    const identity = key.length === 0 || key.includes(undefined) ? row : key.length > 1 ? key : key[0];
    return typeof identity === 'object' ? jsonOf(identity) : identity;
  });
}

export const jsonOf = (value: unknown): string =>
  JSON.stringify(value, (_, member) => (typeof member === 'bigint' ? String(member) : member));

/** The rows on all pages of a request, in order. */
export async function allRows({ specimen, participant }: Trial, pairs: Pairs): Promise<unknown[]> {
  const { keys, fieldsKey } = participant.offering.settings;
  const { items } = await specimen.ask(withoutParams(pairs, keys.include, fieldsKey), (query, flags) =>
    METHODS.page.call(query, { ...flags, paginate: false, plain: showsKey(participant) }),
  );
  return identitiesOf(items, participant);
}
