import type { AttributeValues } from './declarations/attributes.js';
import { COMPOSED } from './declarations/kinds.js';
import { firstUnloaded, LOADERS, type Loaded, notLoaded, unloadedInPart } from './declarations/loaders.js';
import { declarationsOf, ownerOf } from './declarations/registry.js';
import { DeclarationError } from './errors.js';

export const NOTHING_LOADED: Loaded = { values: {}, parts: new Map() };

/** What running the loaders needs of the query's private members. */
interface Loadable {
  /** A copy of the query, to pass to the loader of this attribute. */
  copyFor(attribute: string): object;
  adopt(loaded: Loaded): void;
  loadPart(partClass: object, values: AttributeValues): Promise<Loaded>;
}

/** The state of one query's loaders: what they have returned, and whether they are running. */
export class Loading {
  loaded = NOTHING_LOADED;
  /** Set only on the copy of the query that a loader gets: the attribute which that loader loads. */
  loaderOf: string | undefined;
  /** Calls that overlap share this run of the loaders. */
  #running: Promise<void> | undefined;

  constructor(
    private readonly query: object,
    private readonly isGiven: (attribute: string) => boolean,
  ) {}

  get isDone(): boolean {
    return this.#firstUnloaded() === undefined;
  }

  checkDone(remedy?: string): void {
    const name = this.#firstUnloaded();
    if (name !== undefined) throw notLoaded(this.query, name, remedy);
  }

  /** Runs the loaders whose attributes are still missing. A loader that has failed runs again at the next call. */
  async finish(query: Loadable): Promise<void> {
    if (this.isDone) return;
    if (this.loaderOf !== undefined) {
      const problem = `the loader of '${this.loaderOf}' runs its own query; use another class`;
      throw new DeclarationError(ownerOf(this.query.constructor), problem);
    }
    this.#running ??= this.#run(query).finally(() => {
      this.#running = undefined;
    });
    return this.#running;
  }

  /** What a composed query starts with: its own loaded attributes, or else those of its host. */
  forPart(partClass: object): Loaded {
    return this.loaded.parts.get(partClass) ?? { ...NOTHING_LOADED, values: this.loaded.values };
  }

  async #run(query: Loadable): Promise<void> {
    const declarations = declarationsOf(this.query.constructor);
    for (const { name, run } of declarations.view(LOADERS)) {
      if (this.#has(name)) continue;
      const value = await run(query.copyFor(name));
      query.adopt({ ...this.loaded, values: { ...this.loaded.values, [name]: value } });
    }
    // Each composed query keeps its values to itself, since two queries may use one name for different things.
    for (const partClass of declarations.view(COMPOSED)) {
      const { values, parts } = this.loaded;
      if (parts.has(partClass) || unloadedInPart(partClass, this.#has) === undefined) continue;
      const loaded = await query.loadPart(partClass, values);
      this.loaded = { values, parts: new Map(parts).set(partClass, loaded) };
    }
  }

  /** An attribute counts as loaded even if its loader has returned `undefined`. */
  readonly #has = (name: string): boolean => this.isGiven(name) || Object.hasOwn(this.loaded.values, name);

  #firstUnloaded(): string | undefined {
    return firstUnloaded(this.query.constructor, this.#has, [], this.loaded.parts);
  }
}
