import type { EntityMetadata, SqlEntityManager } from '@mikro-orm/sql';
import { asCondition } from '../../builder/fence.js';
import { entityMaker } from '../../builder/orm-entities.js';
import { refuse } from '../../core/params/refusal.js';
import { Catalog } from '../model/catalog.js';
import { isKeyAmong } from '../model/entity-keys.js';
import { keyNames, type Link } from '../model/paths.js';
import type { Row, Runner } from '../running/runner.js';
import { lazyPropertiesOf } from '../sql/entity-columns.js';
import { isReadWhole, type RelatedRows, selectRelated } from '../sql/statements/related-rows.js';
import type { Tables } from '../sql/tables.js';
import { rulesOnReferences } from '../visibility/references.js';
import { entitiesOf } from './entities.js';
import { KeyIndex } from './key-index.js';

/** How many rows the client's includes may load, and the param that the error names if they load more. */
export interface RowBudget {
  readonly rows: number;
  readonly param: string;
}

/** Makes entities of the related rows that the includes of one page need. */
export class RelatedReader {
  #spent = 0;

  constructor(
    private readonly em: SqlEntityManager,
    private readonly tables: Tables,
    private readonly runner: Runner,
    private readonly budget: RowBudget,
  ) {}

  isRestricted(link: Link): boolean {
    return this.#newTables().isRestricted(link);
  }

  hasRules(link: Link): boolean {
    return Boolean(this.tables.visibility.rules?.on(link.target).length || rulesOnReferences(link, this.tables).length);
  }

  /** The visible rows, and their entities in the same order. With `isClients`, the rows count against the budget. */
  async read(
    wanted: Omit<RelatedRows, 'catalog' | 'most'>,
    isClients: boolean,
  ): Promise<{ rows: Row[]; entities: object[] }> {
    if (wanted.keys.length === 0) return { rows: [], entities: [] };
    const { target } = wanted.links.at(-1) as Link;
    const catalog = this.#catalogOf(target);
    const most = isClients ? this.budget.rows - this.#spent + 1 : undefined;
    let related!: ReturnType<typeof selectRelated>;
    const write = () => {
      related = selectRelated({ ...wanted, catalog, most }, this.#newTables());
      return related.statement;
    };
    const rows = await this.runner.run(write, isReadWhole(catalog) ? target : undefined);
    if (isClients) this.#spend(rows.length);
    if (!isReadWhole(catalog)) return this.#completed(rows, target);
    for (const addition of related.additions) for (const row of rows) addition.apply(row);
    return { rows, entities: this.#entitiesOf(rows, target) };
  }

  /** Reads rows that are known to be visible, with the ORM's builder. */
  async readByKeys(meta: EntityMetadata, keys: readonly unknown[][], fields: string[]): Promise<object[]> {
    if (keys.length === 0) return [];
    const { tables } = this;
    const builder = tables.builderOn(meta, '_item').select(fields);
    builder.where(asCondition(isKeyAmong(tables.names(keyNames(meta), '_item'), keys)));
    const rows = await this.runner.run(() => builder, meta);
    for (const { name } of lazyPropertiesOf(this.#catalogOf(meta))) {
      if (!fields.includes(name)) for (const row of rows) delete row[name];
    }
    return this.#entitiesOf(rows, meta);
  }

  /** Reads the whole entities for rows that have only their primary key. */
  async #completed(keyRows: Row[], meta: EntityMetadata) {
    const names = keyNames(meta);
    const index = new KeyIndex<Row>(meta, names, this.em.getPlatform());
    const storedIn = (row: Row) => names.map((name) => row[name]);
    for (const row of keyRows) index.addStored(storedIn(row), row);
    const whole = await this.readByKeys(meta, index.literals, ['*']);
    const entityOf = new Map(whole.flatMap((entity) => index.at(entity).map((row) => [row, entity])));
    // A row may have been deleted between the two statements.
    const rows = keyRows.filter((row) => entityOf.has(row));
    return { rows, entities: rows.map((row) => entityOf.get(row) as object) };
  }

  #entitiesOf(rows: Row[], meta: EntityMetadata): object[] {
    return entitiesOf(rows, meta, entityMaker(meta, this.em, this.tables.schema), this.em);
  }

  #spend(count: number): void {
    const { rows, param } = this.budget;
    this.#spent += count;
    if (this.#spent <= rows) return;
    refuse(param, 'limit', `must not load more than ${rows} rows; ask for a smaller page or fewer relations`);
  }

  #catalogOf(meta: EntityMetadata): Catalog {
    return Catalog.of(meta, this.em.getMetadata(), this.tables.database);
  }

  #newTables(): Tables {
    return this.tables.seeing(this.tables.visibility.forIncludes);
  }
}
