import { type EntityMetadata, type EntityProperty, isRaw, ReferenceKind } from '@mikro-orm/sql';
import groupBy from 'lodash/groupBy.js';
import { DeclarationError, GuardViolationError } from '../../core/errors.js';
import { columnTypeOf } from '../columns/column-types.js';
import { storedType } from '../columns/value-types.js';
import { allOf, anyOf, type Sql, sql } from '../expressions/fragment.js';
import { descends, isSameEntity, subclassesOf } from '../model/hierarchy.js';
import { columnNamed, type Link, linksOf } from '../model/paths.js';
import { isReference, pathOfProperty } from '../model/relations.js';
import { operandOf } from '../request/keys.js';
import type { Runner } from '../running/runner.js';
import type { Assignments } from '../sql/statements/assignments.js';
import { isAmong } from '../sql/statements/by-key.js';
import { type Rows, selectFailing } from '../sql/statements/change.js';
import { relatedRows } from '../sql/statements/foreign-keys.js';
import { readingLatest } from '../sql/statements/locks.js';
import type { Tables } from '../sql/tables.js';
import { referencesOfRelated } from '../visibility/references.js';
import type { Bulk } from './bulk.js';
import { failIfOutdated } from './bulk-locks.js';

const textOf = (value: unknown): string =>
  value instanceof Uint8Array ? Buffer.from(value).toString('hex') : String(isRaw(value) ? value.sql : value);

/** The to-one link from an item back to `owner`, which a class need not declare. `table` has the columns `from`. */
function reversed({ relation, from, to }: Link, owner: EntityMetadata, table: EntityMetadata): Link {
  const back = { name: relation?.name, kind: ReferenceKind.MANY_TO_ONE, targetMeta: owner, nullable: true };
  const link = { relation: back as EntityProperty, target: owner, from: to, to: from, nullable: true };
  return { ...link, kind: 'reference', ...(!isSameEntity(table, owner) && { keyTable: table }) };
}

/**
 * Keeps an update from moving a row to another tenant, and from pointing a row at a row that the caller may not see.
 */
export class UpdateGuard {
  constructor(
    private readonly assignments: Assignments,
    private readonly bulk: Bulk,
    private readonly owner: string,
  ) {}

  /** Runs before the update, since a foreign key's error would reveal whether a row is hidden or missing. */
  async checkValues(): Promise<void> {
    const { assignments } = this;
    const { source } = this.bulk;
    const { meta, primaryKey } = source.catalog;
    this.#checkTenant();
    for (const relation of meta.relations) {
      const columns = relation.object
        ? relation.embeddedPath?.slice(0, 1)
        : (relation.ownColumns ?? relation.fieldNames);
      if (isReference(relation) && columns?.some((name) => assignments.has(name))) {
        await this.#checkRelation(relation, columns);
      }
    }
    await this.#checkLinks();
    const key = primaryKey.find(({ name }) => assignments.has(name as string));
    if (key) throw new DeclarationError(this.owner, `updateAll cannot change '${key.name}', a part of the primary key`);
  }

  /**
   * Whether the SQL of a tenant or a rule mentions a column that changes. A false alarm costs only extra statements.
   * The text is read because the application writes the rules, perhaps as raw SQL.
   */
  get mayHideRows(): boolean {
    const { meta } = this.bulk.source.catalog;
    const text = this.#stillVisible().sql.toLowerCase();
    const generated = meta.props.filter((prop) => prop.generated && !prop.primary).flatMap((prop) => prop.fieldNames);
    return [...this.assignments.keys(), ...generated].some((column) => text.includes(column.toLowerCase()));
  }

  /** Runs after the update, in its transaction. */
  async checkStillVisible(rows: Rows, runner: Runner): Promise<void> {
    const failing = await runner.run(() => selectFailing(rows, this.#stillVisible(), this.bulk.source));
    if (failing.length > 0) this.#refuseHandover();
  }

  /**
   * The condition that a changed row must still meet. It has the global filters with arguments, which usually carry a
   * tenant. A row may leave the other global filters, as it does in a soft delete.
   */
  #stillVisible(): Sql {
    const { catalog, alias, newTables } = this.bulk.source;
    const tables = newTables();
    const { rules, filters } = tables.visibility;
    const ofCaller = filters?.onChanged(catalog.meta).filter(({ hasArguments }) => hasArguments) ?? [];
    const ofTenants = [...(rules?.on(catalog.meta) ?? []), ...tables.visibility.withoutShared(catalog.meta)];
    return allOf(tables.meets([...ofTenants, ...ofCaller], catalog.meta, alias));
  }

  #checkTenant(): void {
    const { catalog, newTables } = this.bulk.source;
    for (const { tenant, of } of newTables().visibility.rules?.on(catalog.meta) ?? []) {
      if (!tenant || of || tenant.route.links.some(({ kind }) => kind !== 'superclass')) continue;
      const fits = (key: readonly unknown[]) =>
        tenant.route.columns.every(({ name = '' }, at) => {
          const value = this.assignments.get(name);
          // What SQL computes is known only after the update.
          return value === undefined || isRaw(value) || textOf(value) === textOf(key[at]);
        });
      const isChanged = tenant.route.columns.some(({ name = '' }) => this.assignments.has(name));
      if (isChanged && !tenant.keys.some(fits)) this.#refuseHandover();
    }
  }

  async #checkRelation(relation: EntityProperty, columns: readonly string[]): Promise<void> {
    const { assignments } = this;
    if (columns.every((name) => (assignments.get(name) ?? null) === null && assignments.has(name))) return;
    const path = pathOfProperty(relation, this.bulk.source.catalog.meta);
    const links = relation.polymorphic || relation.object ? [] : this.#linksOf(relation, path);
    await this.#checkReference(path, links, columns);
  }

  async #checkLinks(): Promise<void> {
    const { assignments } = this;
    const { source } = this.bulk;
    const { meta, storage } = source.catalog;
    const changedOf = (columns: readonly string[]) => columns.filter((name) => assignments.has(name));
    const isSet = (columns: readonly string[]) =>
      changedOf(columns).length > 0 && changedOf(columns).every((name) => (assignments.get(name) ?? null) !== null);
    // With a single table, an update may also set the columns of a subclass.
    const classes = meta.root.inheritanceType === 'sti' ? [meta, ...subclassesOf(meta, storage)] : [meta];
    const checked = new Set(meta.relations.filter(isReference).map(({ fieldNames }) => String(fieldNames)));
    for (const { relation, links } of classes.flatMap((one) => source.linksOf(one))) {
      const { kind, from } = links.at(-1) as Link;
      if (kind !== 'reference' || !isSet(from)) continue;
      await this.#checkReference(relation.name, links, changedOf(from));
      checked.add(String(from));
    }

    const waysBack: Link[] = [];
    for (const entity of storage.getAll().values()) {
      for (const { links, table } of source.linksOf(entity)) {
        const link = links.at(-1) as Link;
        const mayBeListed = descends(meta, link.target.class, storage) || descends(link.target, meta.class, storage);
        if (!mayBeListed || !isSet(link.to)) continue;
        if (link.kind === 'reference') this.#checkAdoption(link, entity);
        else if (!link.isShared && !checked.has(String(link.to))) waysBack.push(reversed(link, entity, table));
      }
    }
    // One column may serve the links of several entities, as a comment's `subjectId` does.
    for (const same of Object.values(groupBy(waysBack, ({ from }) => String(from)))) {
      const columns = changedOf((same[0] as Link).from);
      let isVisible = false;
      for (const link of same) isVisible ||= await this.#leadsToVisible(String(columns), [link], columns);
      if (!isVisible) this.#refuse(`${columns.join(', ')} must name a row that you may see`);
    }
  }

  /** A row that has its tenant through a link belongs to whichever row has the value, even after its own row is gone. */
  #checkAdoption(link: Link, entity: EntityMetadata): void {
    const restrictions = this.bulk.source.newTables().visibility.rules?.on(entity) ?? [];
    if (!restrictions.some(({ tenant }) => tenant?.route.links.includes(link))) return;
    const problem = `updateAll cannot change (${link.to}), by which ${entity.className} finds its tenant`;
    throw new DeclarationError(this.owner, `${problem}; link '${link.relation?.name}' to the primary key`);
  }

  async #checkReference(path: string, links: readonly Link[], columns: readonly string[]): Promise<void> {
    if (!(await this.#leadsToVisible(path, links, columns))) this.#refuse(`${path} must be a row that you may see`);
  }

  async #leadsToVisible(path: string, links: readonly Link[], columns: readonly string[]): Promise<boolean> {
    const { assignments, owner } = this;
    const { source, runner, rows } = this.bulk;
    const link = links.at(-1);
    const isComputed = (name: string) =>
      isRaw(assignments.get(name)) && !columnNamed(source.catalog.meta, name).prop.hasConvertToDatabaseValueSQL;
    if (!link || columns.some(isComputed)) {
      const remedy = 'it checks a plain relation that is given a key or an entity';
      throw new DeclarationError(owner, `updateAll cannot check where '${path}' would point; ${remedy}`);
    }

    const failing = await runner.run(() => {
      const tables = source.newTables();
      if (link.from.every((name) => assignments.has(name))) {
        const isVisible = readingLatest(this.#isVisible(link, '', tables), source);
        return sql`select 1 from (select 1) as ${tables.name('_one')} where not ${isVisible}`;
      }
      // The update sets only a part of the foreign key. Each row has the rest, such as a shared tenant column.
      const holds = tables.leadsTo(links.slice(0, -1), source.alias, (alias) => {
        const isUnset = link.from
          .filter((name) => !assignments.has(name))
          .map((name) => sql`${tables.name(name, alias)} is null`);
        return [anyOf([...isUnset, this.#isVisible(link, alias, tables)])];
      });
      return selectFailing(rows, holds, source);
    });
    if (failing.length > 0) return false;
    const read = () => {
      const from = this.#targets(link, undefined, source.newTables());
      return [{ table: link.target, from }, ...relatedRows(link.target, from, source)];
    };
    await failIfOutdated(read, source, runner);
    return true;
  }

  /** A relation with `persist: false` shares the column of a plain property, and the ORM turns it into a formula. */
  #linksOf(relation: EntityProperty, path: string): readonly Link[] {
    const { catalog } = this.bulk.source;
    const { formula, ...stored } = relation;
    return formula ? linksOf(stored, catalog.meta, catalog.storage) : catalog.path(path, { owner: this.owner }).links;
  }

  /** Whether the row at `alias` would refer to a visible row. Global filters count here as they do for an include. */
  #isVisible(link: Link, alias: string, tables: Tables): Sql {
    return sql`exists (select 1 ${this.#targets(link, alias, tables)})`;
  }

  /** `from … where …`, for the visible rows to which the row at `alias`, or else any row, would refer. */
  #targets(link: Link, alias: string | undefined, listed: Tables): Sql {
    const tables = listed.seeing(listed.visibility.forIncludes);
    const target = '_target';
    const matching = tables.keyOf(link, target).map((column, at) => {
      const name = link.from[at] as string;
      if (alias === undefined && !this.assignments.has(name)) return sql`1 = 1`;
      const value = this.assignments.has(name) ? this.assignments.get(name) : tables.name(name, alias);
      if (isRaw(value)) return sql`${column} = ${value}`;
      const type = columnTypeOf(columnNamed(link.target, link.to[at] as string).prop);
      const operand = operandOf(value, storedType(type, tables.database));
      return isAmong(column, type, operand === undefined ? [] : [operand], tables);
    });
    const visible = [
      ...tables.visible(link, target),
      ...referencesOfRelated(link, tables).map((holds) => holds(target)),
    ];
    return sql`from ${tables.tableOf(link, target)} where ${allOf([...matching, ...visible])}`;
  }

  #refuseHandover(): never {
    return this.#refuse('the new values would take the rows out of those that you may see');
  }

  #refuse(message: string): never {
    throw new GuardViolationError(this.owner, { message });
  }
}
