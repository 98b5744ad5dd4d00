import { Collection, ValidationError } from '@mikro-orm/sql';
import { fillCollection } from '../../builder/orm-entities.js';

/** Set while an include fills a collection. The ORM then adds the owner to the other side of a many-to-many relation. */
let isFilling = false;

/**
 * A collection that has only some items, after an include with a `limit` or a `where`. They can be read and serialised.
 * The ORM sees the collection as not fully loaded, so `populate`, `load()` and `loadCount()` go to the database.
 * Loading makes it an ordinary collection again.
 */
class CutCollection extends Collection<object> {
  override isInitialized(fully = false): boolean {
    return !fully;
  }

  override shouldPopulate(populated?: boolean): boolean {
    return Boolean(populated);
  }

  override loadCount(options: Parameters<Collection<object>['loadCount']>[0] = {}): Promise<number> {
    return super.loadCount({ ...(typeof options === 'object' && options), refresh: true });
  }

  override add(): number {
    return isFilling ? 0 : this.remove();
  }

  /** The ORM calls this when the owning side is loaded or changed. The item may be one that the cut has left out. */
  override addWithoutPropagation(): void {}

  override remove(): never {
    throw ValidationError.cannotModifyReadonlyCollection(this.owner, this.property);
  }

  override hydrate(...args: Parameters<Collection<object>['hydrate']>): void {
    madeWhole(this).hydrate(...args);
  }

  /** A dataloader fills the collection without calling `hydrate`. */
  override async init(options?: object) {
    await super.init(options);
    return madeWhole(this) as never;
  }
}

const madeWhole = (collection: object): Collection<object> => Object.setPrototypeOf(collection, Collection.prototype);

/** Replaces the items of a collection, and leaves nothing to flush. */
export function fill(collection: object, items: readonly object[], isLimited: boolean): void {
  isFilling = true;
  try {
    fillCollection(collection, items, isLimited);
  } finally {
    isFilling = false;
  }
  if (isLimited) Object.setPrototypeOf(collection, CutCollection.prototype);
}

export const isCut = (collection: object): boolean => collection instanceof CutCollection;
