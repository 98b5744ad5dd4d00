import { type EntityMetadata, type MetadataStorage, ReferenceKind } from '@mikro-orm/sql';
import { DeclarationError } from '../../core/errors.js';
import { advice } from '../../core/suggestions.js';
import type { FieldOffer, FilterOffer, Offer, PathOffer, SortOffer } from '../declarations/types.js';
import { valueTypeOf } from './custom-types.js';
import type { Spelling } from './operators.js';
import { type Column, columnNamed, isToMany, type Path, PathProblem, primaryColumns, resolvePath } from './paths.js';
import { type Database, isBigInt, kindOf, type ValueType } from './value-types.js';

/** A declared filter, held against the entity. */
export interface Field {
  readonly path: Path;
  readonly type: ValueType;
  readonly about: string;
  allows(spelling: Spelling): boolean;
}

const CATALOGS = new WeakMap<EntityMetadata, Catalog>();

/** What has been worked out about one entity of one ORM, kept from request to request. */
export class Catalog {
  readonly primaryKey: readonly Column[];
  /** The bigint columns, if the driver would round their values. */
  readonly roundedColumns: readonly string[];
  readonly #paths = new Map<string, Path>();
  readonly #fields = new WeakMap<FieldOffer, Field>();
  readonly #checked = new WeakSet<object>();

  static of(meta: EntityMetadata, storage: MetadataStorage, database: Database): Catalog {
    if (!CATALOGS.has(meta)) CATALOGS.set(meta, new Catalog(meta, storage, database));
    return CATALOGS.get(meta) as Catalog;
  }

  private constructor(
    readonly meta: EntityMetadata,
    private readonly storage: MetadataStorage,
    readonly database: Database,
  ) {
    this.primaryKey = primaryColumns(meta);
    const stored = (meta.ownProps ?? meta.props).filter(
      (prop) =>
        prop.persist !== false &&
        !prop.formula &&
        (prop.owner || prop.kind === ReferenceKind.SCALAR) &&
        prop.kind !== ReferenceKind.MANY_TO_MANY,
    );
    const names = database.dialect.roundsBigInts ? stored.flatMap((prop) => prop.fieldNames ?? []) : [];
    this.roundedColumns = [...new Set(names)].filter((name) => isBigInt(columnNamed(meta, name).prop));
  }

  path(text: string, { owner }: Offer): Path {
    let path = this.#paths.get(text);
    try {
      path ??= resolvePath(this.meta, text, this.storage);
    } catch (error) {
      throw error instanceof PathProblem ? new DeclarationError(owner, `the path '${text}' ${error.message}`) : error;
    }
    this.#paths.set(text, path);
    return path;
  }

  /** A path in one spelling: `author` for `author.id` too. */
  subjectOf(offer: PathOffer): string {
    const { links, column, end } = this.path(offer.path, offer);
    const isKey = end === 'value' && links.at(-1)?.relation && column.prop.primary && !column.meta.compositePK;
    return isKey ? offer.path.slice(0, offer.path.lastIndexOf('.')) : offer.path;
  }

  field(offer: FieldOffer): Field {
    let field = this.#fields.get(offer);
    if (!field) {
      const path = this.path(offer.path, offer);
      const type = valueTypeOf(path.column.prop, this.database, offer.parse);
      const kind = path.end === 'composite relation' ? 'other' : type.kind;
      const allows = ({ name, stem, operator }: Spelling) =>
        offer.operators
          ? offer.operators.includes(stem) || offer.operators.includes(name)
          : Boolean(operator.on?.includes(kind));
      field = { path, type: { ...type, kind }, about: this.subjectOf(offer), allows };
      this.#fields.set(offer, field);
    }
    return field;
  }

  /** Checks all declarations of a kind on their first use, so that a mistake does not wait for the request that meets it. */
  check<Entry>(offers: { readonly all: readonly Entry[] }, checkOne: (offer: Entry) => void): void {
    if (this.#checked.has(offers)) return;
    for (const offer of offers.all) checkOne(offer);
    this.#checked.add(offers);
  }

  checkFilter(offer: FilterOffer, spellings: ReadonlyMap<string, Spelling>): void {
    if ('paths' in offer) for (const path of offer.paths) this.#checkSingleColumn(path, offer);
    if (!('path' in offer)) return;
    const { kind } = this.field(offer).type;
    for (const name of offer.operators ?? []) {
      const operator = spellings.get(name)?.operator;
      const stems = [...new Set([...spellings.values()].map(({ stem }) => stem))];
      if (!operator) throw new DeclarationError(offer.owner, `there is no operator '${name}'${advice(name, stems)}`);
      if (operator.needs?.includes(kind) === false) {
        throw new DeclarationError(offer.owner, `'${name}' does not suit '${offer.path}' (${kind}); drop it`);
      }
    }
  }

  checkSort(offer: SortOffer): void {
    const tiebreakers = [offer.tiebreaker ?? []].flat().map((text) => text.replace(/^-/, ''));
    for (const text of [...(offer.path ? [offer.path] : []), ...tiebreakers]) {
      if (!isToMany(this.#checkSingleColumn(text, offer))) continue;
      const remedy = 'give sortBy a name and a function whose SQL picks one, with min() for instance';
      throw new DeclarationError(offer.owner, `a row has many values of '${text}'; ${remedy}`);
    }
  }

  checkInclude(offer: PathOffer): void {
    if (this.path(offer.path, offer).end !== 'value') return;
    throw new DeclarationError(offer.owner, `'${offer.path}' is no relation; includeBy takes only relations`);
  }

  checkFacet(offer: PathOffer): void {
    if (kindOf(this.#checkSingleColumn(offer.path, offer).column.prop) !== 'other') return;
    throw new DeclarationError(offer.owner, `the values of '${offer.path}' cannot be grouped; drop it from facetBy`);
  }

  #checkSingleColumn(text: string, offer: Offer): Path {
    const path = this.path(text, offer);
    if (path.end !== 'composite relation') return path;
    throw new DeclarationError(offer.owner, `'${text}' has a composite key; name one of its properties`);
  }
}
