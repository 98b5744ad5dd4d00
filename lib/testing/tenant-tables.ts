// Runs statements as if the rows of other tenants did not exist. Nothing is written: a `with` clause in front of each
// statement gives the name of each table to the table's visible rows.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Configuration, EntityMetadata, SqlEntityManager } from '@mikro-orm/sql';
import attempt from 'lodash/attempt.js';
import escapeRegExp from 'lodash/escapeRegExp.js';
import uniqBy from 'lodash/uniqBy.js';
import type { Database } from '../entity/columns/value-types.js';
import { RULES } from '../entity/declarations/rules.js';
import { allOf, type Sql, sql } from '../entity/expressions/fragment.js';
import { descends } from '../entity/model/hierarchy.js';
import { isRequiredReference } from '../entity/model/relations.js';
import type { Participant } from '../entity/participant.js';
import { tablesFor } from '../entity/sql/plan.js';
import { Tables } from '../entity/sql/tables.js';
import type { Specimen } from './specimen.js';

/** One table of the ORM. */
export interface StoredTable {
  readonly meta: EntityMetadata;
  /** `from … where …` for the rows that the caller may see, and for the other rows if the table can have any. */
  readonly visible: string;
  readonly hidden: string | undefined;
  /** Whether the table has no tenant, is not shared, and does not belong to rows that have a tenant. */
  readonly isUncovered: boolean;
  readonly isHiddenByRule: boolean;
  /** The quoted name with its schema, and the quoted name in the `with` clause. */
  readonly name: string;
  readonly standIn: string;
  /** Find the table in a statement: only with its schema, and with or without it. */
  readonly qualified: RegExp;
  readonly mention: RegExp;
}

/** What comes before a table's name in SQL that is written by hand, such as `from only ` or a comment after `join`. */
const BEFORE_TABLE = /(?:\b(?:from|only|(?:straight_)?join)\b|,)(?:[\s(]|\/\*[^*]*\*\/|--.*\n)*/.source;

/** Names every table with its schema, so that no name in a `with` clause can stand for the table. */
class QualifiedTables extends Tables {
  override qualified(meta: EntityMetadata): [table: string, schema: string] {
    const own = meta.schema === '*' ? undefined : meta.schema;
    return [meta.tableName, own ?? (this.schema as string)];
  }
}

export const hasTenant = (participant: Participant): boolean => tenantsOf(participant).length > 0;

const tenantsOf = (participant: Participant) =>
  participant.composition().participants.flatMap(({ offering }) => offering.declared(RULES).tenants);

/** The tables of the ORM. With `byRules`, a rule stands for the tenant on an entity that has no path to the tenant. */
async function storedTables(participant: Participant, byRules: boolean): Promise<StoredTable[]> {
  const { em, catalog, plan, listed } = participant;
  const { storage, database } = catalog;
  const { platform, dialect } = database;
  const [{ home }] = await em.execute<[{ home: string }]>(`select ${dialect.currentSchema} as home`);
  const schema = listed.schema ?? em.schema ?? em.config.getSchema(true) ?? home;
  const tables = new QualifiedTables(em, database, schema, plan.visibility);
  const tenants = tenantsOf(participant);
  const isShared = (meta: EntityMetadata) =>
    tenants.every(({ shared }) => shared.some((entity) => descends(meta, entity, storage)));

  function restrictionsOf(meta: EntityMetadata) {
    // A rule of an entity that this class never reads may need an attribute that this caller lacks.
    const all = attempt(() => plan.visibility.rules?.on(meta) ?? []);
    if (all instanceof Error) return [];
    const ofTenants = all.filter(({ tenant }) => tenant);
    return ofTenants.length > 0 || isShared(meta) || !byRules ? ofTenants : all;
  }

  /** A row without a tenant of its own, such as a row of a pivot table, is hidden with any row that it requires. */
  function conditionsOn(meta: EntityMetadata, alias: string, passed: readonly EntityMetadata[]): Sql[] {
    const restrictions = restrictionsOf(meta);
    if (restrictions.length > 0 || isShared(meta)) return tables.meets(restrictions, meta, alias);
    const required = (meta.ownProps ?? meta.props).filter(
      (prop) => isRequiredReference(prop) && !prop.polymorphic && !prop.formula && !prop.object && !prop.embedded,
    );
    return required.flatMap((prop) => {
      const target = prop.targetMeta as EntityMetadata;
      const onTarget = (row: string) => conditionsOn(target, row, [...passed, meta]);
      const isRestricted = ![...passed, meta].includes(target) && onTarget('_').length > 0;
      const link = { target, from: prop.joinColumns, to: prop.referencedColumnNames, nullable: false };
      return isRestricted ? tables.leadsTo([{ ...link, kind: 'reference' }], alias, onTarget) : [];
    });
  }

  const metas = [...storage.getAll().values()]
    .filter((meta) => meta.tableName && !meta.virtual && !meta.embeddable)
    .filter((meta) =>
      meta.root.inheritanceType === 'sti' ? meta.root === meta : !meta.abstract || meta.inheritanceType,
    );
  return uniqBy(metas, (meta) => String(tables.qualified(meta))).map((meta) => {
    const conditions = conditionsOn(meta, '_row', []);
    const where = (condition: Sql) => {
      const rows = sql`from ${tables.table(meta, '_row')} where ${condition}`;
      return platform.formatQuery(rows.sql, rows.params);
    };
    const [name, inSchema] = tables.qualified(meta);
    const [quotedName, quotedSchema] = [name, inSchema].map((part) => `["\`[]?${escapeRegExp(part)}["\`\\]]?`);
    return {
      meta,
      visible: where(allOf(conditions)),
      hidden: conditions.length > 0 ? where(sql`(${allOf(conditions)}) is not true`) : undefined,
      isUncovered: conditions.length === 0 && !meta.pivotTable && plan.visibility.rules?.covers(meta) === false,
      isHiddenByRule: restrictionsOf(meta).some(({ tenant }) => !tenant),
      name: platform.quoteIdentifier(`${inSchema}.${name}`),
      standIn: platform.quoteIdentifier(inSchema === home ? name : `${inSchema}_${name}`),
      qualified: new RegExp(`(?<=${BEFORE_TABLE})${quotedSchema}\\.${quotedName}(?![\\w."\`])`, 'gi'),
      mention: new RegExp(`${BEFORE_TABLE}(?:${quotedSchema}\\.)?${quotedName}(?![\\w."\`])`, 'i'),
    };
  });
}

/** Rewrites the statements of the present asynchronous context. */
const HIDING = new AsyncLocalStorage<(statement: string) => string>();

/** The tables as one tenant would find them in a database of its own. */
export class TenantTables {
  /** The tables that the statements have named. */
  readonly read = new Set<StoredTable>();
  #latest = '';

  constructor(
    readonly all: readonly StoredTable[],
    private readonly database: Database,
  ) {}

  /** The statements of `work` see no hidden row, except under the alias `spared`. */
  alone<Result>(work: () => Promise<Result>, spared?: string): Promise<Result> {
    return HIDING.run((statement) => this.#rewritten(statement, spared), work);
  }

  /** The tables that the last statement of `work` reads. The listed table counts only if it is named a second time. */
  async besideListed(listed: EntityMetadata, work: () => Promise<unknown>): Promise<StoredTable[]> {
    this.#latest = '';
    await work();
    return this.all.filter(({ meta, mention }) => this.#latest.split(mention).length > (meta === listed.root ? 2 : 1));
  }

  #rewritten(statement: string, spared: string | undefined): string {
    if (!/^[\s(]*(select|with)\b/i.test(statement)) return statement;
    const named = this.all.filter(({ mention }) => mention.test(statement));
    this.#latest = statement;
    for (const table of named) this.read.add(table);
    const hiding = named.filter(({ hidden }) => hidden);
    if (hiding.length === 0) return statement;

    const { platform, dialect } = this.database;
    let body = statement;
    for (const { qualified, standIn, name } of hiding) {
      body = body.replace(qualified, () => standIn);
      const from = (table: string) => `from ${table} as ${platform.quoteIdentifier(spared as string)}`;
      if (spared) body = body.replaceAll(from(standIn), () => from(name));
    }
    const tables = hiding.map(({ standIn, visible }) => `${standIn} as ${dialect.inlined}(select * ${visible})`);
    const own = /^\s*with(\s+recursive)?\s/i.exec(body)?.[0];
    return own ? `${own}${tables}, ${body.slice(own.length)}` : `with ${tables} ${body}`;
  }
}

/**
 * A rule's own condition sees every row. If one rule reads rows that another rule hides, those rows must stay, or a
 * sound class would give other answers without them.
 */
export async function tenantTables(specimen: Specimen, participant: Participant): Promise<TenantTables> {
  const { em, catalog, plan } = participant;

  const withRules = new TenantTables(await storedTables(participant, true), catalog.database);
  if (!withRules.all.some(({ isHiddenByRule }) => isHiddenByRule)) return withRules;

  const withoutRules = new TenantTables(await storedTables(participant, false), catalog.database);
  const tables = tablesFor(plan, participant.listed.schema);
  for (const { meta } of withRules.all) {
    const conditions = attempt(() => tables.meets(plan.visibility.rules?.on(meta) ?? [], meta, '_row'));
    if (conditions instanceof Error || conditions.length === 0) continue;
    const { sql: text, params } =
      sql`select count(*) as n from ${tables.table(meta, '_row')} where ${allOf(conditions)}`;
    // The database of a test may lack the tables of other modules.
    const count = () =>
      specimen
        .guarded(() => em.execute(text, [...params]))
        .then(
          ([row]) => String(row?.n),
          () => '',
        );
    if ((await withRules.alone(count)) === (await withoutRules.alone(count))) continue;
    specimen.tally.miss(
      'The tenant of entities that have only a rule',
      `the rule for ${meta.className} reads their rows`,
    );
    return withoutRules;
  }
  withRules.read.clear();
  return withRules;
}

const HOOKED = new WeakMap<Configuration, { users: number; undo(): void }>();

/** Lets `TenantTables` rewrite the ORM's statements until `work` ends. Statements outside `alone` stay as they are. */
export async function withRewriting<Result>({ config }: SqlEntityManager, work: () => Promise<Result>) {
  const hooks = HOOKED.get(config) ?? { users: 0, undo: hookInto(config) };
  HOOKED.set(config, hooks);
  hooks.users += 1;
  try {
    return await work();
  } finally {
    hooks.users -= 1;
    if (hooks.users === 0 && HOOKED.delete(config)) hooks.undo();
  }
}

function hookInto(config: Configuration): () => void {
  const onQuery = config.get('onQuery');
  config.set('onQuery', (given, params) => {
    const [statement, rewrite] = [onQuery(given, params), HIDING.getStore()];
    if (!rewrite) return statement;
    if (params.length === 0) return rewrite(statement);
    // A param may be the name of a table. The ORM then finds no placeholder left to fill.
    return rewrite(config.getPlatform().formatQuery(statement, params)).replaceAll('?', '\\?');
  });
  // The result cache would answer a rewritten statement with the rows of the original.
  const cache = config.getResultCacheAdapter();
  const { get, set } = cache;
  cache.get = (...args) => (HIDING.getStore() ? undefined : get.apply(cache, args)) as never;
  cache.set = (...args) => (HIDING.getStore() ? undefined : set.apply(cache, args));
  return () => {
    config.set('onQuery', onQuery);
    Object.assign(cache, { get, set });
  };
}
