import { type EntityMetadata, type EntityProperty, isRaw, QueryHelper, type SqlEntityManager } from '@mikro-orm/sql';
import { isEmpty } from '../../builder/fence.js';
import {
  type Builder,
  type Condition,
  conditionOf,
  discriminatorOf,
  expressionOf,
  stateOf,
} from '../../builder/orm-internals.js';
import type { Subquery } from '../schema/dialect.js';
import { allOf, listOf, rowOf, type Sql, sql, verbatim } from '../schema/fragment.js';
import { type Column, type Link, type Path, primaryColumns } from '../schema/paths.js';
import { type Database, kindOf } from '../schema/value-types.js';
import type { GlobalFilters } from './global-filters.js';

/** Writes the SQL for columns and related tables, as this request may see them. */
export class Tables {
  /** The schema that the builder was given. */
  schema: string | undefined;
  /** Whether some subquery has one shape for a statement that stops early, and another for one that does not. */
  hasChoiceOfShape = false;
  #aliases = 0;

  constructor(
    private readonly em: SqlEntityManager,
    readonly database: Database,
    readonly filters: GlobalFilters,
  ) {}

  name(identifier: string): Sql {
    return verbatim(this.database.platform.quoteIdentifier(identifier));
  }

  names(columns: readonly string[], alias: string): Sql[] {
    return columns.map((column) => this.name(`${alias}.${column}`));
  }

  newAlias(): string {
    this.#aliases += 1;
    return `_${this.#aliases}`;
  }

  column({ meta, prop, name }: Column, alias: string): Sql {
    if (name !== undefined) return this.name(`${alias}.${name}`);
    const value = this.expression(this.#builderOn(meta, alias), `${alias}.${prop.name}`);
    return prop.embedded && !prop.formula ? this.database.dialect.fromJson(value, kindOf(prop)) : value;
  }

  /** What `alias.property` stands for in a builder. */
  expression(builder: Builder, key: string): Sql {
    const expression = expressionOf(builder, key, this.schema);
    return typeof expression === 'string' ? this.name(expression) : verbatim(`(${expression.sql})`, expression.params);
  }

  /** The same path without its last table, if the foreign key that leads there holds the value already. */
  shortened(path: Path): Path {
    const link = path.links.at(-1);
    const name = link?.kind === 'reference' && link.from[link.to.indexOf(path.column.name as string)];
    if (!link || !name || this.isRestricted(link)) return path;
    return { ...path, links: path.links.slice(0, -1), column: { ...path.column, name, nullable: link.nullable } };
  }

  /** Whether some rows of the link's table do not count. */
  isRestricted(link: Link): boolean {
    return link.kind !== 'superclass' && (link.relation?.where !== undefined || this.filtersOn(link).length > 0);
  }

  filtersOn({ target, relation }: Pick<Link, 'target' | 'relation'>) {
    return this.em.config.get('filtersOnRelations') ? this.filters.on(target, relation as EntityProperty) : [];
  }

  /** Whether a related row exists for which `conditions` hold. */
  exists(link: Link, owner: string, conditions: (alias: string) => Sql[]): Sql {
    const alias = this.newAlias();
    const where = [...this.#matching(link, owner, alias), ...this.#visible(link, alias), ...conditions(alias)];
    return sql`exists (select 1 from ${this.#table(link, alias)} where ${listOf(where, ' and ')})`;
  }

  /** `exists` or its negation, in the shape that this database runs best. */
  related(link: Link, owner: string, conditions: (alias: string) => Sql[], subquery: Subquery): Sql {
    const { shapeOf } = this.database.dialect;
    const shape = shapeOf(subquery);
    this.hasChoiceOfShape ||= shape !== shapeOf({ ...subquery, stopsEarly: !subquery.stopsEarly });
    if (shape === 'exists')
      return sql`${verbatim(subquery.negated ? 'not ' : '')}${this.exists(link, owner, conditions)}`;

    const keys = sql`select ${this.keysWhere(link, conditions)}`;
    const test = sql`${rowOf(this.names(link.from, owner))} ${verbatim(shape === 'in' ? 'in' : '=')} (${keys})`;
    // `not in` trips over NULL.
    return subquery.negated ? sql`(${test}) is not true` : test;
  }

  /** `keys from table where …`, for the related rows for which `conditions` hold. */
  keysWhere(link: Link, conditions: (alias: string) => Sql[]): Sql {
    const alias = this.newAlias();
    const where = listOf([...this.#visible(link, alias), ...conditions(alias)], ' and ');
    return sql`${listOf(this.names(link.to, alias))} from ${this.#table(link, alias)} where ${where}`;
  }

  /** The value at the end of a to-one path, or NULL. */
  valueAt({ links: [link, ...links], ...path }: Path, owner: string): Sql {
    if (!link) return this.column(path.column, owner);
    const alias = this.newAlias();
    const where = listOf([...this.#matching(link, owner, alias), ...this.#visible(link, alias)], ' and ');
    return sql`(select ${this.valueAt({ ...path, links }, alias)} from ${this.#table(link, alias)} where ${where})`;
  }

  /** `table as alias on …` */
  joined(link: Link, owner: string, alias: string): Sql {
    const on = allOf([...this.#matching(link, owner, alias), ...this.#visible(link, alias)]);
    return sql`${this.#table(link, alias)} on ${on}`;
  }

  /**
   * The ORM's conditions as one expression about the row at `alias`. What they need joined stays in a subquery, so
   * it repeats no row. A custom filter's may name the aliases of the `outer` scope, and sees only visible rows.
   */
  holds(
    conditions: readonly (Condition | Sql | undefined)[],
    meta: EntityMetadata,
    alias: string,
    outer?: Builder,
  ): Sql {
    const builder = this.#builderOn(meta, alias);
    const state = stateOf(builder);
    if (outer) {
      Object.assign(state.aliases, stateOf(outer).aliases);
      state.aliasCounter = stateOf(outer).aliasCounter;
    }
    for (const condition of conditions) {
      // The ORM brackets nothing but an `$or` of two.
      if (condition)
        builder.andWhere({ $or: [isRaw(condition) ? { [condition as never]: [] } : condition, {}] } as never);
    }
    if (isEmpty(state.joins) && !meta.tptParent) {
      const { sql: text, params } = conditionOf(builder, QueryHelper);
      return verbatim(text || '1 = 1', params);
    }
    if (outer) this.restrictJoins(builder);
    const keys = primaryColumns(meta).map((column) => this.column(column, alias));
    const { sql: text, params } = builder.select(keys as never).toQuery();
    return sql`${rowOf(keys)} in (${verbatim(text, params)})`;
  }

  /** Gives each relation that a builder has joined the global filters of its target. */
  restrictJoins(builder: Builder, written = (write: () => Sql) => write()): void {
    const { joins, aliases } = stateOf(builder);
    for (const join of Object.values(joins)) {
      const target = aliases[join.alias]?.meta;
      if (!target || join.subquery || join.path?.includes('[tpt]')) continue;
      const filters = this.filtersOn({ target, relation: target === join.prop.targetMeta ? join.prop : undefined });
      if (filters.length === 0) continue;
      const visible = written(() =>
        this.holds(
          filters.map((filter) => filter.condition),
          target,
          join.alias,
        ),
      );
      join.cond = { $and: [{ $or: [join.cond, {}] }, { [visible as never]: [] }] };
    }
  }

  #visible(link: Link, alias: string): Sql[] {
    const { target, relation, kind } = link;
    const conditions = kind === 'superclass' ? [] : this.filtersOn(link).map((filter) => filter.condition);
    if (relation?.where) conditions.push(relation.where as Condition);
    if (target.root.inheritanceType === 'sti' && target.discriminatorValue && target !== target.root) {
      conditions.push(discriminatorOf(this.#builderOn(target, alias), target));
    }
    return conditions.length > 0 ? [this.holds(conditions, target, alias)] : [];
  }

  #matching({ from, to }: Link, owner: string, alias: string): Sql[] {
    const keys = this.names(from, owner);
    return this.names(to, alias).map((column, position) => sql`${column} = ${keys[position]}`);
  }

  #table({ target }: Link, alias: string): Sql {
    const own = target.schema === '*' ? undefined : target.schema;
    const schema = own ?? this.schema ?? this.em.schema ?? this.em.config.getSchema(true);
    const isNamed = schema && schema !== this.database.platform.getDefaultSchemaName();
    return sql`${this.name(isNamed ? `${schema}.${target.tableName}` : target.tableName)} as ${this.name(alias)}`;
  }

  #builderOn(meta: EntityMetadata, alias: string): Builder {
    const builder: Builder = this.em.createQueryBuilder(meta.class, alias);
    return meta.schema === undefined || meta.schema === '*' ? builder.withSchema(this.schema) : builder;
  }
}
