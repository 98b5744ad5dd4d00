import { DeclarationError } from '../errors.js';

/**
 * The key of a function among the attributes. The constructor of `Query`, in whichever copy of siftscope, calls it with
 * the arguments that reached it, which shows whether the constructors of subclasses passed them on.
 */
export const RECEIPT = Symbol.for('siftscope.receipt');

/** The second argument of the constructor, as `Query` gets it. */
export interface ConstructorAttributes {
  readonly [name: string]: unknown;
  readonly [RECEIPT]?: (params: unknown, attributes: object | undefined) => void;
}

type Constructor<Instance> = new (params: unknown, attributes: object) => Instance;

const OWN_CONSTRUCTOR = 'its constructor does not pass (params, attributes) on as they are';

/** The classes whose constructors have passed on the very object that they got. Watching its reads would only cost time. */
const PASSING_ON = new WeakSet<object>();

let misses = 0;
/**
 * The prototype of the attributes, which counts reads of missing ones. A constructor that takes an attribute out before
 * it calls `super` finds it missing when it runs again for a fork.
 */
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

/** Whether the constructor, or one that it inherits, has a third parameter. */
function takesMoreArguments(queryClass: { length: number }): boolean {
  return (
    queryClass !== Function.prototype &&
    (queryClass.length > 2 || takesMoreArguments(Object.getPrototypeOf(queryClass)))
  );
}
