import type { EntityMetadata, EntityProperty, Platform } from '@mikro-orm/sql';
import { propertyValue } from '../columns/stored-values.js';
import { identityOf, keyLiteral, valueInColumn } from '../model/entity-keys.js';
import { columnNamed } from '../model/paths.js';

/** Groups things by the values of some columns of an entity, to ask for each value once and to match the rows found. */
export class KeyIndex<Thing> {
  readonly props: readonly EntityProperty[];
  /** Each distinct value of the columns, ready for SQL. */
  readonly literals: unknown[][] = [];
  readonly all: Thing[] = [];
  readonly #byIdentity = new Map<string | number, Thing[]>();
  /** Whether the key is one plain number, which is its own identity. */
  readonly #isNumber: boolean;

  constructor(
    private readonly meta: EntityMetadata,
    private readonly columns: readonly string[],
    private readonly platform: Platform,
  ) {
    this.props = columns.map((name) => columnNamed(meta, name).prop);
    this.#isNumber =
      columns.length === 1 && this.props.every((prop) => prop.runtimeType === 'number' && !prop.customType);
  }

  /** Files a thing under the values that `entity` has. An entity that is not saved yet has none, and is left out. */
  add(entity: unknown, thing: Thing): void {
    this.#add(this.#valuesOf(entity), thing);
  }

  /** Like `add`, for values as the driver has read them. */
  addStored(stored: readonly unknown[], thing: Thing): void {
    this.#add(this.#converted(stored), thing);
  }

  at(entity: object): readonly Thing[] {
    return this.#at(this.#valuesOf(entity));
  }

  atStored(stored: readonly unknown[]): readonly Thing[] {
    return this.#at(this.#converted(stored));
  }

  #add(values: readonly unknown[], thing: Thing): void {
    if (values.some((value) => value === undefined || value === null)) return;
    const identity = this.#identityOf(values);
    const same = this.#byIdentity.get(identity);
    this.all.push(thing);
    if (same) same.push(thing);
    else {
      this.#byIdentity.set(identity, [thing]);
      this.literals.push(this.props.map((prop, at) => keyLiteral(values[at], prop, this.platform)));
    }
  }

  #at(values: readonly unknown[]): readonly Thing[] {
    return this.#byIdentity.get(this.#identityOf(values)) ?? [];
  }

  #identityOf(values: readonly unknown[]): string | number {
    return this.#isNumber ? Number(values[0]) : identityOf(values, this.props, this.platform);
  }

  #valuesOf(entity: unknown): unknown[] {
    return this.columns.map((name) => valueInColumn(entity, this.meta, name));
  }

  #converted(stored: readonly unknown[]): readonly unknown[] {
    if (this.#isNumber && typeof stored[0] === 'number') return stored;
    return this.props.map((prop, at) => propertyValue(stored[at], prop, this.platform));
  }
}
