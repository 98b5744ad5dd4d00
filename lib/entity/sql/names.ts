import { type EntityMetadata, type EntityProperty, type Platform, raw, type SqlEntityManager } from '@mikro-orm/sql';
import { type Builder, builderAt, expressionOf } from '../../builder/orm-internals.js';
import type { Database } from '../columns/value-types.js';
import { type Sql, sql, verbatim, withAlias } from '../expressions/fragment.js';

/** Quoted names, by alias and then by name. A base scope may make up a new alias each time, so the cache is bounded. */
const QUOTED = new WeakMap<Platform, Map<string, Map<string, string>>>();
const MOST_QUOTED = 1000;

function quoted(alias: string, name: string, platform: Platform): string {
  const known = QUOTED.get(platform)?.get(alias)?.get(name);
  if (known !== undefined) return known;
  const aliases = QUOTED.get(platform) ?? new Map<string, Map<string, string>>();
  const names = aliases.get(alias) ?? new Map<string, string>();
  for (const map of [aliases, names]) if (map.size >= MOST_QUOTED) map.clear();
  const text = platform.quoteIdentifier(alias ? `${alias}.${name}` : name);
  QUOTED.set(platform, aliases.set(alias, names.set(name, text)));
  return text;
}

const fixedSchemaOf = (meta: EntityMetadata | undefined) => (meta?.schema === '*' ? undefined : meta?.schema);

/** Names the tables, aliases and columns of one statement. */
export class Names {
  #aliases = 0;

  constructor(
    readonly em: SqlEntityManager,
    readonly database: Database,
    /** The schema that the scope was given. */
    readonly schema: string | undefined,
    /** The entity of the list. If nothing names a schema, a table that is in every schema is read beside this one. */
    readonly listed?: EntityMetadata,
  ) {}

  /** `name`, or `alias.name` */
  name(identifier: string, alias = ''): Sql {
    return verbatim(quoted(alias, identifier, this.database.platform));
  }

  names(columns: readonly string[], alias = ''): Sql[] {
    return columns.map((column) => this.name(column, alias));
  }

  /** `value as name` */
  named(value: Sql, name: string): Sql {
    return sql`${value} as ${this.name(name)}`;
  }

  /** `(select …) as name` */
  subquery(rows: Sql, name: string): Sql {
    return sql`(${rows}) as ${this.name(name)}`;
  }

  newAlias(): string {
    this.#aliases += 1;
    return `_${this.#aliases}`;
  }

  /** `table as alias` */
  table(meta: EntityMetadata, alias: string, isListed = false): Sql {
    const [table, schema] = this.qualified(meta, isListed);
    const name = schema ? verbatim(this.database.platform.quoteIdentifier(`${schema}.${table}`)) : this.name(table);
    return this.named(name, alias);
  }

  /** For the listed table, the scope's schema wins. For any other table, the entity's own schema wins. */
  qualified(meta: EntityMetadata, isListed = false): [table: string, schema?: string] {
    const own = fixedSchemaOf(meta);
    const chosen = isListed ? (this.schema ?? own) : (own ?? this.schema);
    const beside = meta.schema === '*' ? fixedSchemaOf(this.listed) : undefined;
    const schema = chosen ?? this.em.schema ?? beside ?? this.em.config.getSchema(true);
    const isNamed = schema && schema !== this.database.platform.getDefaultSchemaName();
    return isNamed ? [meta.tableName, schema] : [meta.tableName];
  }

  /** The SQL that a builder writes for `alias.property`. */
  expression(builder: Builder, key: string): Sql {
    const expression = expressionOf(builder, key, this.schema);
    return typeof expression === 'string' ? this.name(expression) : verbatim(`(${expression.sql})`, expression.params);
  }

  /** The value at a path inside a JSON column, written as the ORM writes a property of a JSON embeddable. */
  insideJson(path: readonly string[], { runtimeType }: EntityProperty, alias: string): Sql {
    const written: Sql = raw(this.database.platform.getSearchJsonPropertySQL(path.join('->'), runtimeType, true));
    return sql`(${withAlias(verbatim(written.sql), alias)})`;
  }

  /** A builder on one table, for what only the ORM can write. */
  builderOn(meta: EntityMetadata, alias: string): Builder {
    const builder = builderAt(this.em, meta, alias);
    return meta.schema === undefined || meta.schema === '*' ? builder.withSchema(this.schema) : builder;
  }
}
