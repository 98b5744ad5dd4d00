import { DeclarationError } from '../errors.js';
import { remembered } from '../memo.js';

/**
 * A kind of declaration, such as guards or blocks. The registry is a function that folds its entries into a view, which
 * is what a resolution reads. Entries come in order: superclass, subclass, sifters. The fold runs once for each class,
 * and again only if a sifter adds an entry.
 */
export interface Registry<Entry, View> {
  (entries: readonly Entry[]): View;
  /** A shortcut for the fold: adds the entries of one request's sifters to the view of the class. */
  extend?(view: View, entries: readonly Entry[]): View;
}
/** Returns the view of a registry. */
export type Viewer = <Entry, Folded>(registry: Registry<Entry, Folded>) => Folded;
type AnyRegistry = (entries: never) => unknown;

const DECLARATIONS = Symbol('declarations');

/** Counts declarations on all classes. While this number stays the same, no class need look at its superclasses. */
let generation = 0;
/** The declarations of the resolution whose sifter is running. */
let sifting: Declarations | undefined;

/** What one class declares, or what the sifters of one resolution do, on top of a parent. */
export class Declarations {
  readonly #own = new Map<AnyRegistry, unknown[]>();
  readonly #views = new Map<AnyRegistry, unknown>();
  /** A class's entries with those that it inherits, for its subclasses and for the sifters of each request. */
  #lists: Map<AnyRegistry, unknown[]> | undefined;
  /** What `compiled` has made of a class. */
  #compiled: WeakMap<object, unknown> | undefined;
  readonly #parent: Declarations | undefined;
  readonly #isClass: boolean;
  /** The generation of the last declaration here, and the last generation in which the views were known to be right. */
  #declaredAt = 0;
  #checkedAt = generation;

  constructor(
    parent: Declarations | undefined,
    /** The class or sifter that is declaring, for messages. */
    public owner: string,
    isClass: boolean,
  ) {
    this.#parent = parent;
    this.#isClass = isClass;
  }

  add<Entry>(registry: Registry<Entry, unknown>, entry: Entry): void {
    if (this.#isClass) {
      // A sifter's declaration on the class would outlive the request, with that request's values in its closures.
      if (sifting && this.#isAncestorOf(sifting)) {
        throw new DeclarationError(sifting.owner, 'it declares on the class; use its first argument, not `this`');
      }
      generation += 1;
      this.#declaredAt = generation;
    }
    remembered(this.#own, registry, () => []).push(entry);
    this.#views.delete(registry);
  }

  view<Entry, View>(registry: Registry<Entry, View>): View {
    const parent = this.#parent;
    if (parent && !this.#isClass && !this.#own.has(registry)) return parent.view(registry);
    this.#forgetIfStale();
    const known = this.#views.get(registry);
    if (known !== undefined || this.#views.has(registry)) return known as View;
    const view = this.#fold(registry);
    this.#views.set(registry, view);
    return view;
  }

  /** What `compile` makes of the class for one `target`, such as an ORM. A later declaration discards the result. */
  compiled<Result>(target: object, compile: () => Result): Result {
    this.#forgetIfStale();
    this.#compiled ??= new WeakMap();
    return remembered(this.#compiled, target, compile) as Result;
  }

  /** Whether any of these registries has an entry that was made here, and not by the parent. */
  addsTo(registries: readonly AnyRegistry[]): boolean {
    for (const registry of this.#own.keys()) if (registries.includes(registry)) return true;
    return false;
  }

  /** Removes and returns the entries made here, leaving the parent's alone. */
  take<Entry>(registry: Registry<Entry, unknown>): readonly Entry[] {
    const entries = this.#own.get(registry) ?? [];
    this.#own.delete(registry);
    return entries as Entry[];
  }

  whileSifting<Result>(owner: string, expand: () => Result): Result {
    const outer = sifting;
    sifting = this;
    this.owner = owner;
    try {
      return expand();
    } finally {
      sifting = outer;
    }
  }

  #fold<Entry, View>(registry: Registry<Entry, View>): View {
    const [parent, own] = [this.#parent, this.#own.get(registry) as Entry[] | undefined];
    if (parent && !own) return parent.view(registry);
    if (parent && own && !this.#isClass && registry.extend) return registry.extend(parent.view(registry), [...own]);
    return registry(this.#entries(registry));
  }

  #entries<Entry>(registry: Registry<Entry, unknown>): Entry[] {
    const inherited = this.#parent ? this.#parent.#inheritedEntries(registry) : [];
    return [...inherited, ...((this.#own.get(registry) ?? []) as Entry[])];
  }

  #inheritedEntries<Entry>(registry: Registry<Entry, unknown>): readonly Entry[] {
    this.#forgetIfStale();
    this.#lists ??= new Map();
    return remembered(this.#lists, registry, () => this.#entries(registry)) as Entry[];
  }

  #forgetIfStale(): void {
    if (this.#checkedAt === generation) return;
    if (this.#hasChangedSince(this.#checkedAt)) {
      this.#views.clear();
      this.#lists = undefined;
      this.#compiled = undefined;
    }
    this.#checkedAt = generation;
  }

  #hasChangedSince(moment: number): boolean {
    return this.#declaredAt > moment || (this.#parent ? this.#parent.#hasChangedSince(moment) : false);
  }

  #isAncestorOf(other: Declarations): boolean {
    const parent = other.#parent;
    return parent !== undefined && (parent === this || this.#isAncestorOf(parent));
  }
}

/** The declarations of a query class, or of the object that a sifter gets as its first argument. */
export function declarationsOf(target: object): Declarations {
  if (!Object.hasOwn(target, DECLARATIONS)) {
    const superclass = Object.getPrototypeOf(target);
    const parent = superclass === Function.prototype ? undefined : declarationsOf(superclass);
    const name = (target as { name?: string }).name || parent?.owner || 'Query';
    Object.defineProperty(target, DECLARATIONS, { value: new Declarations(parent, name, true), writable: true });
  }
  return (target as { [DECLARATIONS]: Declarations })[DECLARATIONS];
}

/** The name of a query class or of a running sifter, for messages. */
export const ownerOf = (target: object): string => declarationsOf(target).owner;

/**
 * The first argument of a sifter. The object has every static method of the class, but declares for one resolution
 * only.
 */
export function standInFor(queryClass: object, declarations: Declarations): object {
  const standIn = Object.create(queryClass);
  standIn[DECLARATIONS] = declarations;
  return standIn;
}
