import { DeclarationError } from '../errors.js';

/**
 * `construct` puts a function among the attributes, under this symbol. The constructor of `Query` calls the function
 * with the arguments that it received. That shows whether the constructors of the subclasses passed their arguments on.
 * The symbol is registered, because `Query` may come from another copy of siftscope.
 */
export const RECEIPT = Symbol.for('siftscope.receipt');

/** The second argument of the constructor, as `Query` gets it. */
export interface ConstructorAttributes {
  readonly [name: string]: unknown;
  readonly [RECEIPT]?: (params: unknown, attributes: object | undefined) => void;
}

type Constructor<Instance> = new (params: unknown, attributes: object) => Instance;

const OWN_CONSTRUCTOR = 'its constructor does not pass (params, attributes) on as they are';

/** The classes whose constructors pass on the very object that they get. These classes need no `MISSING` prototype. */
const PASSING_ON = new WeakSet<object>();

let misses = 0;
/**
 * A prototype for the attributes, which counts each read of a missing attribute. Suppose that a constructor takes
 * `user` out before it calls `super`. When that constructor runs again for a fork, it reads a missing `user`.
 */
const MISSING = new Proxy(Object.prototype, {
  get(prototype, name, receiver) {
    if (!(name in prototype)) misses += 1;
    return Reflect.get(prototype, name, receiver);
  },
});

/**
 * Calls the constructor of a query class with `(params, attributes)`. A constructor that expects other arguments would
 * quietly put wrong values in its `#private` fields. So both arguments must reach `Query`, with every attribute.
 */
export function construct<Instance>(target: object, params: unknown, attributes: object, remedy: string): Instance {
  const queryClass = target as Constructor<Instance>;
  let received: object | undefined;
  const missesBefore = misses;
  const acknowledge = (passedParams: unknown, passedAttributes: object) => {
    if (passedParams === params) received = passedAttributes;
  };
  const given = { ...attributes, [RECEIPT]: acknowledge };
  if (!PASSING_ON.has(target)) Object.setPrototypeOf(given, MISSING);

  let instance: Instance;
  try {
    instance = new queryClass(params, given);
  } catch (cause) {
    if (cause instanceof DeclarationError) throw cause;
    throw new DeclarationError(queryClass.name, `${OWN_CONSTRUCTOR}; ${remedy}`, { cause });
  }
  if (received === given) PASSING_ON.add(target);
  else if (PASSING_ON.delete(target)) return construct(target, params, attributes, remedy);
  const holdsBack = received !== given && misses > missesBefore;
  if (!received || holdsBack || takesMoreArguments(queryClass)) {
    throw new DeclarationError(queryClass.name, `${OWN_CONSTRUCTOR}; ${remedy}`);
  }
  return instance;
}

/** Whether the constructor of the class, or of a superclass, has a third parameter. */
function takesMoreArguments(queryClass: { length: number }): boolean {
  if (queryClass === Function.prototype) return false;
  return queryClass.length > 2 || takesMoreArguments(Object.getPrototypeOf(queryClass));
}
