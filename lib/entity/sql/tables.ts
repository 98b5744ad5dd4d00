import type { EntityMetadata, SqlEntityManager } from '@mikro-orm/sql';
import { asCondition, beforeCompiling, handedOver } from '../../builder/fence.js';
import { type Builder, type Condition, discriminatorOf, shareAliases } from '../../builder/orm-internals.js';
import { columnTypeOf } from '../columns/column-types.js';
import type { Database } from '../columns/value-types.js';
import type { Dialect, Subquery } from '../dialects/dialect.js';
import { allOf, anyOf, listOf, rowOf, type Sql, sql, verbatim } from '../expressions/fragment.js';
import { isKeyAmong } from '../model/entity-keys.js';
import { isSameEntity } from '../model/hierarchy.js';
import type { Column, Coverage, Link, Path, RowReader } from '../model/paths.js';
import { keyNames, primaryColumns } from '../model/paths.js';
import { compiled, isSelectedBy, plainlyWritten } from '../scope/orm-conditions.js';
import { restrictJoins } from '../scope/restrict-joins.js';
import { referencesOfRelated, rulesOnReferences } from '../visibility/references.js';
import type { Restriction } from '../visibility/rules.js';
import type { Visibility } from '../visibility/visibility.js';
import { Names } from './names.js';

type Conditions = (alias: string) => Sql[];

/** Writes the columns and related tables of one statement. Each related table gets its restrictions. */
export class Tables extends Names implements RowReader {
  /** Whether some subquery has one shape for a statement that stops early, and another for one that does not. */
  hasChoiceOfShape = false;

  constructor(
    em: SqlEntityManager,
    database: Database,
    schema: string | undefined,
    readonly visibility: Visibility,
    listed?: EntityMetadata,
  ) {
    super(em, database, schema, listed);
  }

  get dialect(): Dialect {
    return this.database.dialect;
  }

  /** New `Tables` for another statement, with a different `Visibility`. */
  seeing(visibility: Visibility): Tables {
    return new Tables(this.em, this.database, this.schema, visibility, this.listed);
  }

  column({ meta, prop, name, storedAt, computed }: Column, alias: string): Sql {
    if (name !== undefined) return this.name(name, alias);
    if (computed) return computed.write(this, alias);
    // For nested embeddables the ORM's expression uses property names, although the JSON is stored under field names.
    const isMisplaced = storedAt && String(storedAt) !== String(prop.embeddedPath);
    const value = isMisplaced
      ? this.insideJson(storedAt, prop, alias)
      : this.expression(this.builderOn(meta, alias), `${alias}.${prop.name}`);
    const type = columnTypeOf(prop);
    return type.isInJson ? this.dialect.fromJson(value, type) : value;
  }

  columns(columns: readonly Column[], alias: string): Sql[] {
    return columns.map((column) => this.column(column, alias));
  }

  /** Drops the last table of a path if the foreign key has the value already: `author.id` is read from `author_id`. */
  shortened(path: Path): Path {
    const link = path.links.at(-1);
    // The value in the column of a declared link may name no row.
    const name =
      link?.kind === 'reference' && !link.isDeclared && link.from[link.to.indexOf(path.column.name as string)];
    // One column of an optional composite reference may be filled while the reference is unset.
    if (!link || !name || (link.nullable && link.from.length > 1) || this.isRestricted(link)) return path;
    return { ...path, links: path.links.slice(0, -1), column: { ...path.column, name, nullable: link.nullable } };
  }

  /** Whether some rows of the link's table may be hidden. */
  isRestricted(link: Link): boolean {
    return this.hasOwnRestrictions(link) || (link.kind !== 'superclass' && rulesOnReferences(link, this).length > 0);
  }

  /** Like `isRestricted`, but ignores rows that are hidden only because they refer to a hidden row. */
  hasOwnRestrictions(link: Link): boolean {
    if (link.kind === 'superclass') return false;
    return this.visibility.ofRelated(link).length > 0 || link.relation?.where !== undefined;
  }

  /** Whether a visible related row meets `conditions`. */
  exists(link: Link, owner: string, conditions: Conditions): Sql {
    return this.#exists(link, owner, (alias) => [...this.visible(link, alias), ...conditions(alias)]);
  }

  /** Whether the links lead to a row that meets `conditions`. Hidden rows count too. */
  leadsTo([link, ...links]: readonly Link[], owner: string, conditions: Conditions): Sql {
    return link
      ? this.#exists(link, owner, (alias) => [this.leadsTo(links, alias, conditions)])
      : allOf(conditions(owner));
  }

  /** `exists` or its negation, in the shape that this database runs best. */
  related(link: Link, owner: string, conditions: Conditions, subquery: Subquery): Sql {
    const { shapeOf, unjoined } = this.dialect;
    const shape = shapeOf(subquery);
    this.hasChoiceOfShape ||= shape !== shapeOf({ ...subquery, stopsEarly: !subquery.stopsEarly });
    if (shape === 'exists' || shape === 'row by row') {
      const exists = this.exists(link, owner, conditions);
      return subquery.negated ? sql`not ${exists}` : shape === 'exists' ? exists : unjoined(exists);
    }

    const keys = sql`select ${this.keysWhere(link, conditions)}`;
    const test = sql`${rowOf(this.names(link.from, owner))} ${verbatim(shape === 'in' ? 'in' : '=')} (${keys})`;
    // `not in` would match no row if the list had a NULL.
    return subquery.negated ? sql`(${test}) is not true` : test;
  }

  /** `columns from table where …`, for the visible rows that meet `conditions`. The columns are those of `keyOf`. */
  keysWhere(link: Link, conditions: Conditions): Sql {
    const alias = this.newAlias();
    const where = listOf([...this.#restrictions(link, alias), ...conditions(alias)], ' and ');
    return sql`${listOf(this.keyOf(link, alias))} from ${this.tableOf(link, alias)} where ${where}`;
  }

  valueAt(whole: Path, owner: string): Sql {
    const { links, ...path } = this.shortened(whole);
    const [link, ...onward] = links;
    if (!link) return this.column(path.column, owner);
    const alias = this.newAlias();
    const where = listOf([...this.#matching(link, owner, alias), ...this.visible(link, alias)], ' and ');
    return sql`(select ${this.valueAt({ ...path, links: onward }, alias)} from ${this.tableOf(link, alias)} where ${where})`;
  }

  over(whole: Path, owner: string, { where, isEachOnce }: Coverage, select: (value: Sql, column: Column) => Sql): Sql {
    const references = whole.links.map((link) => referencesOfRelated(link, this));
    const { links, column } = where || isEachOnce || references.at(-1)?.length ? whole : this.shortened(whole);
    const aliases = links.map(() => this.newAlias());
    const [first, start, end] = [links[0] as Link, aliases[0] as string, aliases.at(-1) as string];
    const conditions = [...this.#matching(first, owner, start), ...this.visible(first, start)];
    conditions.push(...aliases.flatMap((alias, at) => references[at]?.map((test) => test(alias)) ?? []));
    const at = links.findLastIndex((link) => link.relation);
    if (where) conditions.push(this.satisfies(where as Condition, (links[at] as Link).target, aliases[at] as string));
    const rows = sql`${this.chained(links, aliases)} where ${listOf(conditions, ' and ')}`;
    if (!isEachOnce) return sql`(select ${select(this.column(column, end), column)} from ${rows})`;

    const { target } = links.at(-1) as Link;
    const once = this.newAlias();
    const keysAt = (alias: string) => this.columns(primaryColumns(target), alias);
    const isReached = sql`${rowOf(keysAt(once))} in (select ${listOf(keysAt(end))} from ${rows})`;
    return sql`(select ${select(this.column(column, once), column)} from ${this.table(target, once)} where ${isReached})`;
  }

  /** The table of the first link, and the visible rows of the others joined to it. */
  chained(links: readonly Link[], aliases: readonly string[]): Sql {
    const aliasAt = (at: number) => aliases[at] as string;
    const tables = links.map((link, at) =>
      at === 0 ? this.tableOf(link, aliasAt(0)) : this.joined(link, aliasAt(at - 1), aliasAt(at)),
    );
    return listOf(tables, ' inner join ');
  }

  /** `table as alias on …` */
  joined(link: Link, owner: string, alias: string): Sql {
    const on = allOf([...this.#matching(link, owner, alias), ...this.visible(link, alias)]);
    return sql`${this.tableOf(link, alias)} on ${on}`;
  }

  /** `table as alias`. If the link's foreign key is in the table of a superclass, that table is joined too. */
  tableOf({ target, keyTable }: Link, alias: string): Sql {
    if (!keyTable) return this.table(target, alias);
    const keys = keyNames(target);
    const on = sql`${rowOf(this.names(keys, alias))} = ${rowOf(this.names(keys, `${alias}k`))}`;
    return sql`(${this.table(target, alias)} inner join ${this.table(keyTable, `${alias}k`)} on ${on})`;
  }

  /** The columns of the link's table that match those of its owner. */
  keyOf({ to, keyTable }: Link, alias: string): Sql[] {
    return this.names(to, keyTable ? `${alias}k` : alias);
  }

  /** The conditions for a row of the link's table to be visible, in a statement that finds the row from its owner. */
  visible(link: Link, alias: string): Sql[] {
    const restrictions = this.#restrictions(link, alias);
    return this.dialect.afterKeys ? restrictions.map(this.dialect.afterKeys) : restrictions;
  }

  #restrictions(link: Link, alias: string): Sql[] {
    const { target, relation, kind, discriminator } = link;
    const own: Restriction[] = relation?.where ? [{ condition: relation.where as Condition }] : [];
    if (target.root.inheritanceType === 'sti' && target.discriminatorValue && !isSameEntity(target, target.root)) {
      own.push({ condition: discriminatorOf(this.builderOn(target, alias), target) });
    }
    const isSameRow = kind === 'superclass';
    const conditions = this.meets([...(isSameRow ? [] : this.visibility.ofRelated(link)), ...own], target, alias);
    if (!isSameRow) conditions.push(...rulesOnReferences(link, this).map((test) => test(alias)));
    if (!discriminator) return conditions;
    const [column] = this.keyOf({ ...link, to: [discriminator.column] }, alias);
    return [sql`${column} = ${discriminator.value}`, ...conditions];
  }

  /** Writes restrictions for the row at `alias`. They define what is visible, so their own subqueries see every row. */
  meets(restrictions: readonly Restriction[], meta: EntityMetadata, alias: string): Sql[] {
    return restrictions.map((restriction) => {
      const { condition = {}, tenant, of } = restriction;
      if (of) return this.#unlessOther(of, alias, (row) => this.meets([{ ...restriction, of: undefined }], of, row));
      if (!tenant)
        return plainlyWritten(condition, meta, alias, this) ?? compiled(condition, this.builderOn(meta, alias), this);
      const { links, columns, isSharedWhenNull } = tenant.route;
      return this.leadsTo(links, alias, (row) => {
        const values = this.columns(columns, row);
        const isOurs = isKeyAmong(values, tenant.keys);
        return [isSharedWhenNull ? anyOf([isOurs, allOf(values.map((value) => sql`${value} is null`))]) : isOurs];
      });
    });
  }

  /**
   * Whether the row at `alias` meets an application's condition. The condition sees only visible rows, and may use the
   * aliases of `outer`.
   */
  satisfies(condition: Condition | Sql, meta: EntityMetadata, alias: string, outer?: Builder): Sql {
    const builder = this.builderOn(meta, alias);
    if (outer) shareAliases(builder, outer);
    beforeCompiling(handedOver(builder), (joining, isLate) => this.guardJoins(joining, isLate));
    return compiled(condition, builder, this, (joining) => this.filterJoins(joining));
  }

  /** Applies the global filters to each join of a builder. */
  filterJoins(builder: Builder): void {
    restrictJoins(builder, this.seeing(this.visibility.withoutRules));
  }

  /** Applies the tenant and the rules to each join of a builder. `filterJoins` cannot reach a subquery that `isLate`. */
  guardJoins(builder: Builder, isLate: boolean): void {
    if (this.visibility.rules) restrictJoins(builder, this.seeing(this.visibility.withoutFilters));
    if (isLate) this.filterJoins(builder);
  }

  /** True for a row of another class, and for a row of the subclass that meets the conditions. */
  #unlessOther(subclass: EntityMetadata, alias: string, conditions: Conditions): Sql {
    const ofSubclass = () => this.builderOn(subclass, alias);
    const meeting = ofSubclass().andWhere(asCondition(allOf(conditions(alias))));
    return anyOf([sql`not (${isSelectedBy(ofSubclass(), this)})`, isSelectedBy(meeting, this)]);
  }

  #exists(link: Link, owner: string, conditions: Conditions): Sql {
    const alias = this.newAlias();
    const where = [...this.#matching(link, owner, alias), ...conditions(alias)];
    return sql`exists (select 1 from ${this.tableOf(link, alias)} where ${listOf(where, ' and ')})`;
  }

  #matching(link: Link, owner: string, alias: string): Sql[] {
    const keys = this.names(link.from, owner);
    return this.keyOf(link, alias).map((column, position) => sql`${column} = ${keys[position]}`);
  }
}
