import type { EntityMetadata, SqlEntityManager } from '@mikro-orm/sql';
import { asCondition } from '../../builder/fence.js';
import { entityMaker } from '../../builder/orm-entities.js';
import { isKeyAmong } from '../model/entity-keys.js';
import { keyNames, type Link } from '../model/paths.js';
import type { Row } from '../running/runner.js';
import { bigIntsAsText, lazyPropertiesOf } from '../sql/entity-columns.js';
import { isReadWhole } from '../sql/statements/related-rows.js';
import { rulesOnReferences } from '../visibility/references.js';
import { entitiesOf } from './entities.js';
import { KeyIndex } from './key-index.js';
import { type RelatedReader, valuesIn } from './related-reader.js';

/** Makes entities in `em` of the rows that a `RelatedReader` reads. */
export class RelatedEntities {
  constructor(
    private readonly em: SqlEntityManager,
    private readonly reader: RelatedReader,
  ) {}

  isRestricted(link: Link): boolean {
    return this.reader.newTables().isRestricted(link);
  }

  hasRules(link: Link): boolean {
    const tables = this.reader.newTables();
    return Boolean(tables.visibility.rules?.on(link.target).length || rulesOnReferences(link, tables).length);
  }

  /** The visible rows, and their entities in the same order. */
  async read(...[wanted, isClients]: Parameters<RelatedReader['read']>): Promise<{ rows: Row[]; entities: object[] }> {
    const { target } = wanted.links.at(-1) as Link;
    const rows = await this.reader.read(wanted, isClients);
    if (isReadWhole(this.reader.catalogOf(target))) return { rows, entities: this.#entitiesOf(rows, target) };
    const entityOf = await this.ofRows(rows, keyNames(target), target);
    // A row may have been deleted between the two statements.
    const kept = rows.filter((row) => entityOf.has(row));
    return { rows: kept, entities: kept.map((row) => entityOf.get(row) as object) };
  }

  /** The whole entity for each row that has its primary key under `names`. `lazy` are lazy properties to load too. */
  async ofRows(
    rows: readonly Row[],
    names: readonly string[],
    meta: EntityMetadata,
    { lazy = [], isListed = false }: { lazy?: Iterable<string>; isListed?: boolean } = {},
  ): Promise<Map<Row, object>> {
    const index = new KeyIndex<Row>(meta, keyNames(meta), this.em.getPlatform());
    for (const row of rows) index.addStored(valuesIn(row, names), row);
    const whole = await this.readByKeys(meta, index.literals, ['*', ...lazy], isListed);
    return new Map(whole.flatMap((entity) => index.at(entity).map((row) => [row, entity])));
  }

  /** Reads rows that are known to be visible, with the ORM's builder. */
  async readByKeys(meta: EntityMetadata, keys: readonly unknown[][], fields: string[], isListed = false) {
    if (keys.length === 0) return [];
    const tables = this.reader.newTables();
    const catalog = this.reader.catalogOf(meta);
    const exact = fields.includes('*') ? bigIntsAsText(catalog, '_item', tables) : [];
    const builder = tables.builderOn(meta, '_item').select([...fields, ...exact]);
    if (isListed && tables.schema) builder.withSchema(tables.schema);
    builder.where(asCondition(isKeyAmong(tables.names(keyNames(meta), '_item'), keys)));
    const rows = await this.reader.runner.run(() => builder, meta);
    for (const { name } of lazyPropertiesOf(catalog)) {
      if (!fields.includes(name)) for (const row of rows) delete row[name];
    }
    return this.#entitiesOf(rows, meta);
  }

  #entitiesOf(rows: Row[], meta: EntityMetadata): object[] {
    return entitiesOf(rows, meta, entityMaker(meta, this.em, this.reader.newTables().schema), this.em);
  }
}
