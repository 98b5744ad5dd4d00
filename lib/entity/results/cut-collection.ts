import { Collection, ValidationError } from '@mikro-orm/sql';
import { fillCollection } from '../../builder/orm-entities.js';

/**
 * What a collection is while it holds only its first items. They can be read and serialised, but to the ORM it is not
 * fully loaded, so that `populate`, `load()` and `loadCount()` go to the database. Loading it makes it whole again.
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

  /** A dataloader fills it without `hydrate`. */
  override async init(options?: object) {
    await super.init(options);
    return madeWhole(this) as never;
  }
}

const madeWhole = (collection: object): Collection<object> => Object.setPrototypeOf(collection, Collection.prototype);

/** Makes `items` all that a collection holds, with nothing to flush. */
export function fill(collection: object, items: readonly object[], isLimited: boolean): void {
  fillCollection(collection, items, isLimited);
  if (isLimited) Object.setPrototypeOf(collection, CutCollection.prototype);
}

export const isCut = (collection: object): boolean => collection instanceof CutCollection;
