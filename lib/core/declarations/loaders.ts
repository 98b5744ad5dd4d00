import { DeclarationError } from '../errors.js';
import { type AttributeValues, hiddenMember, LATE_MEMBERS } from './attributes.js';
import { type Callback, COMPOSED, lastOfEachName } from './kinds.js';
import { declarationsOf, ownerOf } from './registry.js';

interface Loader {
  readonly name: string;
  readonly run: Callback;
}

export const LOADERS = (loaders: readonly Loader[]): readonly Loader[] => lastOfEachName(loaders);

/** What the loaders of one query have returned so far. `parts` has the same record for each composed class. */
export interface Loaded {
  readonly values: AttributeValues;
  readonly parts: ReadonlyMap<object, Loaded>;
}

/**
 * Names a static method that calls `firstUnloaded`. The symbol is registered, so that other copies of siftscope find
 * it.
 */
export const FIRST_UNLOADED: unique symbol = Symbol.for('siftscope.firstUnloaded');

export type HasAttribute = (name: string) => boolean;

export function addLoader(queryClass: object, name: unknown, run: unknown): void {
  const declarations = declarationsOf(queryClass);
  const { owner } = declarations;
  if (typeof queryClass !== 'function') {
    throw new DeclarationError(owner, 'attributes are loaded before any sifter runs; call loadAttribute on the class');
  }
  if (typeof name !== 'string' || name === '' || typeof run !== 'function') {
    throw new DeclarationError(owner, 'loadAttribute takes the name of an attribute, then a function');
  }
  const { prototype } = queryClass;
  const isTaken = Object.hasOwn(prototype, name) || (name in prototype && !declarations.view(LATE_MEMBERS).has(name));
  if (isTaken && !declarations.view(LOADERS).some((loader) => loader.name === name)) {
    throw hiddenMember(prototype, name);
  }
  declarations.add(LOADERS, { name, run: run as Callback });
  declarations.add(LATE_MEMBERS, name);
  // The attribute hides this getter once it has a value. Until then, `undefined` could pass for "no restriction".
  Object.defineProperty(prototype, name, {
    configurable: true,
    get(this: object) {
      throw notLoaded(this, name, `${AWAIT_IT}; a loader sees only the attributes that are declared before it`);
    },
  });
}

/**
 * The first attribute that is still to be loaded, in a class or its composed classes. `hosts` are the classes that the
 * search came through; they end the search where classes use each other. `done` has the composed classes that are
 * loaded already.
 */
export function firstUnloaded(
  queryClass: object,
  has: HasAttribute,
  hosts: readonly object[],
  done?: Loaded['parts'],
): string | undefined {
  const declarations = declarationsOf(queryClass);
  for (const { name } of declarations.view(LOADERS)) if (!has(name)) return name;
  for (const part of declarations.view(COMPOSED)) {
    const name = done?.has(part) || hosts.includes(part) ? undefined : unloadedInPart(part, has, [...hosts, part]);
    if (name !== undefined) return name;
  }
  return undefined;
}

/** A class from a release without loaders has nothing to load. */
export const unloadedInPart = (part: object, has: HasAttribute, hosts: readonly object[] = []): string | undefined =>
  Object(part)[FIRST_UNLOADED]?.(has, hosts);

const AWAIT_IT = 'call `await query.loaded()` first, or pass the attribute to the constructor';

export function notLoaded(query: object, name: string, remedy = AWAIT_IT): DeclarationError {
  return new DeclarationError(ownerOf(query.constructor), `the attribute '${name}' is not loaded; ${remedy}`);
}
