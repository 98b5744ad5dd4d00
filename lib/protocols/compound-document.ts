import unionBy from 'lodash/unionBy.js';
import { DeclarationError } from '../core/errors.js';
import { isPlainObject } from '../core/params/values.js';
import { type ItemData, idOf } from './rows.js';
import { type Fieldsets, pathsUnder, type Relation, type Resource } from './shape.js';

interface Identifier {
  type: string;
  id: string;
}

interface ResourceObject extends Identifier {
  attributes?: ItemData;
  relationships?: Record<string, { data: Linkage }>;
  meta?: ItemData;
}

/** The relation paths to follow from a row; `undefined` follows every relation that is loaded. */
type Paths = readonly string[] | undefined;

/** JSON:API lets no field have these names, so such a property goes into the resource's `meta`. */
const RESERVED = ['type', 'id'];

type Linkage = Identifier | Identifier[] | null;

/** Two paths to one row may cut its collection differently. The row then links the items of both, as all are included. */
const merged = (known: Linkage | undefined, linkage: Linkage): Linkage =>
  Array.isArray(known) && Array.isArray(linkage) ? unionBy(known, linkage, 'id') : linkage;

/** Flattens nested rows into JSON:API resource objects, each of which appears once. */
export class CompoundDocument {
  readonly #objects = new Map<string, ResourceObject>();
  readonly #entities = new Map<string, Resource['entity']>();

  constructor(private readonly fieldsets: Fieldsets) {}

  write(rows: readonly ItemData[], resource: Resource, include: Paths) {
    const data = new Set(rows.map((row) => this.#add(row, resource, include)));
    if (data.size < rows.length) {
      const remedy = 'serialise its primary key so that each row has its own';
      throw new DeclarationError(resource.entity.name, `two rows have the same id in JSON:API; ${remedy}`);
    }
    return { data: [...data], included: [...this.#objects.values()].filter((object) => !data.has(object)) };
  }

  /**
   * Adds a row to the document. A row that is reached twice may have other relations each time, so the members are
   * merged.
   */
  #add(row: ItemData, resource: Resource, paths: Paths): ResourceObject {
    const type = this.#typeOf(resource);
    const keys = resource.keysIn(row);
    const id = idOf(row, resource);
    const object = this.#objects.get(`${type} ${id}`) ?? { type, id };
    this.#objects.set(`${type} ${id}`, object);
    const fieldset = this.fieldsets.get(type);

    for (const [name, value] of Object.entries(row)) {
      const relation = resource.relation(name);
      const linkage = relation && this.#linkage(value, relation, paths && pathsUnder(relation.property, paths));
      const isTheId = !relation && keys.length === 1 && keys[0] === name;
      if (isTheId || (fieldset && !fieldset.includes(name))) continue;
      if (RESERVED.includes(name)) object.meta = { ...object.meta, [name]: relation ? linkage : value };
      else if (linkage === undefined) object.attributes = Object.assign(object.attributes ?? {}, { [name]: value });
      else
        object.relationships = {
          ...object.relationships,
          [name]: { data: merged(object.relationships?.[name]?.data, linkage) },
        };
    }
    return object;
  }

  /** Refuses two entities with one type, such as `Setting` and `Settings`. A client would mix up their rows. */
  #typeOf({ type, entity }: Resource): string {
    const first = this.#entities.get(type);
    if (!first) this.#entities.set(type, entity);
    else if (first !== entity) {
      const remedy = 'rename one of the entities, or leave their relation out with selectBy';
      throw new DeclarationError(entity.name, `${first.name} has the JSON:API type '${type}' too; ${remedy}`);
    }
    return type;
  }

  /** `paths` is empty if the relation is not asked for, and has `''` for the relation itself. */
  #linkage(value: unknown, { target, isMany }: Relation, paths: Paths) {
    const identify = (related: unknown): Identifier => {
      const isLoaded = isPlainObject(related) && (paths || Object.keys(related).length > target.keysIn(related).length);
      if (isLoaded && paths?.length !== 0) this.#add(related, target, paths);
      return { type: this.#typeOf(target), id: idOf(related, target) };
    };
    if (isMany) return [value ?? []].flat().map(identify);
    return value === null ? null : identify(value);
  }
}
