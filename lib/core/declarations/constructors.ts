import { DeclarationError } from '../errors.js';
import type { Erased } from './kinds.js';

/** Travels with the attributes, and is called by the constructor of `Query`, in whichever copy of siftscope. */
export const RECEIPT = Symbol.for('siftscope.receipt');

const OWN_CONSTRUCTOR = 'its constructor does not pass (params, attributes) on as they are';

let misses = 0;
/** As the prototype of the attributes, it notices a constructor asking for one that the original never passed on. */
const MISSING = new Proxy(Object.prototype, {
  get(prototype, name, receiver) {
    if (!(name in prototype)) misses += 1;
    return Reflect.get(prototype, name, receiver);
  },
});

/**
 * Calls the constructor of a query class with `(params, attributes)`. One that expects other arguments would quietly
 * put the wrong values in its `#private` fields, so it is refused unless both reach `Query`, and none is held back.
 */
export function construct(queryClass: Erased, params: unknown, attributes: object, remedy: string): Erased {
  let received: object | undefined;
  const missesBefore = misses;
  const acknowledge = (passedParams: unknown, passedAttributes: object) => {
    if (passedParams === params) received = passedAttributes;
  };
  const given = Object.setPrototypeOf({ ...attributes, [RECEIPT]: acknowledge }, MISSING);

  let instance: unknown;
  try {
    instance = new queryClass(params, given);
  } catch (cause) {
    if (cause instanceof DeclarationError) throw cause;
    throw new DeclarationError(queryClass.name, `${OWN_CONSTRUCTOR}; ${remedy}`, { cause });
  }
  const holdsBack = received !== given && misses > missesBefore;
  if (!received || holdsBack || takesMore(queryClass)) {
    throw new DeclarationError(queryClass.name, `${OWN_CONSTRUCTOR}; ${remedy}`);
  }
  return instance;
}

function takesMore(queryClass: Erased): boolean {
  return queryClass !== Function.prototype && (queryClass.length > 2 || takesMore(Object.getPrototypeOf(queryClass)));
}
