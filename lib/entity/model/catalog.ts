import { type EntityMetadata, type MetadataStorage, ReferenceKind, Utils } from '@mikro-orm/sql';
import { DeclarationError } from '../../core/errors.js';
import { remembered } from '../../core/memo.js';
import { isBigInt } from '../columns/column-types.js';
import { valueTypeOf } from '../columns/custom-types.js';
import type { Database, ValueType } from '../columns/value-types.js';
import { type ComputedField, type FieldSource, nameOfField } from '../declarations/fields.js';
import type { FieldOffer, Offer, PathOffer } from '../declarations/types.js';
import { computedPath } from '../expressions/computed.js';
import type { Spelling } from '../expressions/operators.js';
import {
  type Column,
  columnNamed,
  type LinksOf,
  NO_LINKS,
  type Path,
  PathProblem,
  primaryColumns,
  resolvePath,
} from './paths.js';
import { isCollection, isStored } from './relations.js';

/** A declared filter, resolved against the metadata of the entity. */
interface Field {
  readonly path: Path;
  readonly type: ValueType;
  /** See `subjectOf`. */
  readonly about: string;
  allows(spelling: Spelling): boolean;
}

/** Indexed by ORM first, because in MikroORM 7.0 two ORMs that use the same entity share its metadata object. */
const CATALOGS = new WeakMap<MetadataStorage, WeakMap<EntityMetadata, Catalog>>();

/** What has been worked out about one entity of one ORM, kept from request to request. A class with links has its own. */
export class Catalog {
  /** The alias that the ORM gives the table in a new builder, such as `u0`. */
  readonly alias: string;
  readonly primaryKey: readonly Column[];
  /** The bigint columns, if the driver would round their values. */
  readonly roundedColumns: readonly string[];
  readonly #paths = new Map<string, Path>();
  readonly #fields = new WeakMap<FieldOffer, Field>();
  readonly #computed = new WeakMap<ComputedField, Path>();
  readonly #others = new WeakMap<EntityMetadata, Catalog>();

  static of(meta: EntityMetadata, storage: MetadataStorage, database: Database): Catalog {
    const known = remembered(CATALOGS, storage, () => new WeakMap());
    return remembered(known, meta, () => new Catalog(meta, storage, database));
  }

  private constructor(
    readonly meta: EntityMetadata,
    readonly storage: MetadataStorage,
    readonly database: Database,
    readonly linksOf: LinksOf = NO_LINKS,
  ) {
    this.alias = database.platform.getConfig().getNamingStrategy().aliasName(Utils.className(meta.class), 0);
    this.primaryKey = primaryColumns(meta);
    const stored = (meta.ownProps ?? meta.props).filter(
      (prop) => isStored(prop) && (prop.owner || prop.kind === ReferenceKind.SCALAR) && !isCollection(prop),
    );
    const names = database.dialect.roundsBigInts ? stored.flatMap((prop) => prop.fieldNames ?? []) : [];
    this.roundedColumns = [...new Set(names)].filter((name) => isBigInt(columnNamed(meta, name).prop));
  }

  withLinks(linksOf: LinksOf): Catalog {
    return new Catalog(this.meta, this.storage, this.database, linksOf);
  }

  /** The catalog of another entity, with the same links. */
  of(meta: EntityMetadata): Catalog {
    const plain = Catalog.of(meta, this.storage, this.database);
    return this.linksOf === NO_LINKS ? plain : remembered(this.#others, meta, () => plain.withLinks(this.linksOf));
  }

  path(source: FieldSource, { owner }: Pick<Offer, 'owner'>): Path {
    if (typeof source === 'string') {
      return remembered(this.#paths, source, () =>
        declaredPath(source, owner, () => resolvePath(this.meta, source, this.storage, this.linksOf)),
      );
    }
    const resolve = (text: string) => this.path(text, { owner });
    return remembered(this.#computed, source, () => {
      if (!this.linksOf(this.meta).has(source.name)) return computedPath(source, this.meta, resolve, owner);
      throw new DeclarationError(owner, `the field '${source.name}' is named like a link; rename the field`);
    });
  }

  /** The name by which a facet recognises the filters on its field. `author` and `author.id` both give `author`. */
  subjectOf(offer: PathOffer): string {
    const { links, column, end } = this.path(offer.path, offer);
    const name = nameOfField(offer.path);
    const isKey = end === 'value' && links.at(-1)?.relation && column.prop.primary && !column.meta.compositePK;
    return isKey ? name.slice(0, name.lastIndexOf('.')) : name;
  }

  field(offer: FieldOffer): Field {
    return remembered(this.#fields, offer, () => {
      const path = this.path(offer.path, offer);
      const type = valueTypeOf(path.column.prop, this.database, offer.parse);
      const kind = path.end === 'composite relation' ? 'other' : type.kind;
      const allows = ({ name, stem, operator }: Spelling) =>
        offer.operators
          ? offer.operators.includes(stem) || offer.operators.includes(name)
          : name === offer.operator || Boolean(operator.on?.includes(kind));
      return { path, type: { ...type, kind }, about: this.subjectOf(offer), allows };
    });
  }
}

/** Follows a declared path, and turns its problem into an error that names the class. */
export function declaredPath<Result>(text: string, owner: string, follow: () => Result): Result {
  try {
    return follow();
  } catch (error) {
    throw error instanceof PathProblem ? new DeclarationError(owner, `the path '${text}' ${error.message}`) : error;
  }
}
