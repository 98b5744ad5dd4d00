import { Collection, ValidationError } from '@mikro-orm/sql';
import { fillCollection } from '../../builder/orm-entities.js';

/**
 * A collection that has only its first items, after an include with a `limit`. The items can be read and serialised.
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

  override add(): never {
    throw ValidationError.cannotModifyReadonlyCollection(this.owner, this.property);
  }

  override remove(): never {
    return this.add();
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
  fillCollection(collection, items, isLimited);
  if (isLimited) Object.setPrototypeOf(collection, CutCollection.prototype);
}

export const isCut = (collection: object): boolean => collection instanceof CutCollection;
