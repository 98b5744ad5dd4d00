import { DeclarationError } from '../errors.js';
import { isThenable, USE_A_LOADER } from '../promises.js';
import { CONTEXTS } from './kinds.js';
import { declarationsOf, ownerOf } from './registry.js';

export type AttributeValues = Readonly<Record<string, unknown>>;

/**
 * The names of members that a later release added. An attribute may hide such a member, so that older programs still
 * work.
 */
export const LATE_MEMBERS = (names: readonly string[]): ReadonlySet<string> => new Set(names);

/** The getter that tells whether an instance is the copy that a resolution runs on. */
export const IS_RESOLVING = Symbol('isResolving');

/**
 * Marks methods as late members, and hides them from blocks. A block that reads an optional attribute of the same name
 * gets `undefined` when the attribute is not given, as the block did before the method existed.
 */
export function declareLateMethods(queryClass: { prototype: object }, names: readonly string[]): void {
  for (const name of names) {
    const method: unknown = Reflect.get(queryClass.prototype, name);
    declarationsOf(queryClass).add(LATE_MEMBERS, name);
    Object.defineProperty(queryClass.prototype, name, {
      configurable: true,
      get() {
        return this[IS_RESOLVING] ? undefined : method;
      },
      set(value: unknown) {
        Object.defineProperty(this, name, { value, configurable: true, enumerable: true, writable: true });
      },
    });
  }
}

/** Adds the attributes that the stores of `context()` have at this moment. A given attribute wins. */
export function withContext(queryClass: object, given: AttributeValues): AttributeValues {
  const stores = declarationsOf(queryClass).view(CONTEXTS);
  if (stores.length === 0) return given;
  return Object.assign({}, ...stores.map((store) => awaitedAlready(queryClass, store.getStore())), given);
}

/** Refuses a promise, which would otherwise look like an object without attributes. */
export function awaitedAlready(queryClass: object, attributes: object | undefined): object | undefined {
  if (!isThenable(attributes)) return attributes;
  const problem = 'its attributes are a promise; await them first, or load each with loadAttribute';
  throw new DeclarationError(ownerOf(queryClass), problem);
}

/**
 * Makes the attributes read-only properties of the query, and returns them. `exposed` are the attributes to replace.
 */
export function expose(query: object, exposed: AttributeValues, attributes: AttributeValues): AttributeValues {
  for (const name in exposed) if (!Object.hasOwn(attributes, name)) Reflect.deleteProperty(query, name);
  for (const name of Object.keys(attributes)) {
    const value = attributes[name];
    const isExposed = Object.hasOwn(exposed, name);
    if (isExposed && exposed[name] === value) continue;
    const isMember = !isExposed && name in query;
    if (isMember && !declarationsOf(query.constructor).view(LATE_MEMBERS).has(name)) throw hiddenMember(query, name);
    if (value instanceof Promise) {
      const get = () => promiseOutsideResolution(query, name, value);
      Object.defineProperty(query, name, { get, configurable: true });
    } else Object.defineProperty(query, name, { value, configurable: true });
  }
  return Object.freeze(attributes);
}

/** A loader may await such an attribute. To a guard or a rule, even a promise of `false` would look true. */
function promiseOutsideResolution(query: object, name: string, promise: Promise<unknown>): Promise<unknown> {
  if (!Reflect.get(query, IS_RESOLVING)) return promise;
  const problem = `the attribute '${name}' is a promise, but resolution is synchronous`;
  throw new DeclarationError(ownerOf(query.constructor), `${problem}; ${USE_A_LOADER}`);
}

/**
 * Copies public class fields to a fork. A subclass defines its fields after `expose` has run, so a field that clashes
 * with an attribute is noticed only here.
 */
export function copyFields(query: object, copy: object, attributes: AttributeValues): void {
  for (const [name, value] of Object.entries(query)) {
    if (Object.hasOwn(attributes, name)) throw hiddenMember(query, name);
    // A function in a class field is bound to its instance, so the copy keeps its own function.
    if (typeof value !== 'function' || !Object.hasOwn(copy, name)) Object.assign(copy, { [name]: value });
  }
}

export function hiddenMember(query: object, name: string): DeclarationError {
  const problem = `the attribute '${name}' would hide a member of the query`;
  const remedy = 'rename it, or write a field that only types it with `declare`';
  return new DeclarationError(ownerOf(query.constructor), `${problem}; ${remedy}`);
}
