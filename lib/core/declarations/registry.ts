import { DeclarationError } from '../errors.js';
import { remembered } from '../memo.js';

/**
 * A kind of declaration, named by the function that folds its entries into what a resolution needs. Entries come in
 * order: superclass, subclass, sifters. The fold runs once per class, and again only if a sifter adds to it.
 */
export interface Registry<Entry, View> {
  (entries: readonly Entry[]): View;
  /** Adds the entries of one request's sifters to the view of the class, where folding all entries would cost more. */
  extend?(view: View, entries: readonly Entry[]): View;
}
/** Gives what a registry has folded. */
export type Viewer = <Entry, Folded>(registry: Registry<Entry, Folded>) => Folded;
type AnyRegistry = (entries: never) => unknown;

const DECLARATIONS = Symbol('declarations');

/** Counts changes to classes, which is how a subclass notices a late declaration on its superclass. */
let generation = 0;
/** The declarations of the resolution whose sifter is running. */
let sifting: Declarations | undefined;

/** What one class declares, or what the sifters of one resolution do, on top of a parent. */
export class Declarations {
  readonly #own = new Map<AnyRegistry, unknown[]>();
  readonly #views = new Map<AnyRegistry, unknown>();
  /** A class's entries with those that it inherits, for its subclasses and for the sifters of each request. */
  #lists: Map<AnyRegistry, unknown[]> | undefined;
  readonly #parent: Declarations | undefined;
  readonly #isClass: boolean;
  #generation = generation;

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
      // It would outlive the request, with that request's values in its closures.
      if (sifting && this.#isAncestorOf(sifting)) {
        throw new DeclarationError(sifting.owner, 'it declares on the class; use its first argument, not `this`');
      }
      generation += 1;
    }
    const entries = this.#own.get(registry);
    if (entries) entries.push(entry);
    else this.#own.set(registry, [entry]);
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
    return [
      ...(this.#parent ? this.#parent.#inheritedEntries(registry) : []),
      ...((this.#own.get(registry) ?? []) as Entry[]),
    ];
  }

  #inheritedEntries<Entry>(registry: Registry<Entry, unknown>): readonly Entry[] {
    this.#forgetIfStale();
    this.#lists ??= new Map();
    return remembered(this.#lists, registry, () => this.#entries(registry)) as Entry[];
  }

  #forgetIfStale(): void {
    if (this.#generation === generation) return;
    this.#views.clear();
    this.#lists = undefined;
    this.#generation = generation;
  }

  #isAncestorOf(other: Declarations): boolean {
    const parent = other.#parent;
    return parent !== undefined && (parent === this || this.#isAncestorOf(parent));
  }
}

/** The declarations of a query class, or of the stand-in that a sifter gets. */
export function declarationsOf(target: object): Declarations {
  if (!Object.hasOwn(target, DECLARATIONS)) {
    const superclass = Object.getPrototypeOf(target);
    const parent = superclass === Function.prototype ? undefined : declarationsOf(superclass);
    const name = (target as { name?: string }).name || parent?.owner || 'Query';
    Object.defineProperty(target, DECLARATIONS, { value: new Declarations(parent, name, true), writable: true });
  }
  return (target as { [DECLARATIONS]: Declarations })[DECLARATIONS];
}

/** An object with every static method of the class, own helpers included, that declares for one resolution only. */
export function standInFor(queryClass: object, declarations: Declarations): object {
  const standIn = Object.create(queryClass);
  standIn[DECLARATIONS] = declarations;
  return standIn;
}
