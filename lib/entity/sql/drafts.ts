import { type Sql, verbatim } from '../schema/fragment.js';
import type { Link } from '../schema/paths.js';

/** Which statement the SQL is for. */
export interface Purpose {
  /** Whether it stops after a page of matches, or has to find them all. */
  readonly stopsEarly: boolean;
  /** The path whose own filter a facet leaves out. */
  readonly without?: string;
  /** Is offered each filter that a list of keys can stand for. One that it takes is left out. */
  readonly takeOut?: (list: KeyList) => boolean;
}

/** A filter on a relation, as the keys of the rows that have a match. */
export interface KeyList {
  readonly link: Link;
  /** Selects each value of `link.to` once. */
  readonly keys: Sql;
  readonly negated: boolean;
  readonly isOnlyFilter: boolean;
}

export const FOR_A_PAGE: Purpose = { stopsEarly: true };
export const FOR_ALL_ROWS: Purpose = { stopsEarly: false };

/**
 * The fragments that the built-in blocks have put into the builder, each with the function that wrote it. A count
 * wants other subqueries than a page, a facet one filter less, and an asynchronous global filter answers late; this
 * gets each its SQL without running the class's blocks again.
 */
export class Drafts {
  #purpose = FOR_A_PAGE;
  readonly #drafts: { fragment: Sql; write: (purpose: Purpose) => Sql }[] = [];

  constructor(private readonly isIncomplete: () => boolean) {}

  add(write: (purpose: Purpose) => Sql): Sql {
    const draft = { fragment: verbatim(''), write };
    this.#drafts.push(draft);
    this.#fill(draft.fragment, write);
    return draft.fragment;
  }

  /** Builders that are compiled from now on get the SQL for `purpose`. */
  rewrite(purpose = this.#purpose): void {
    this.#purpose = purpose;
    for (const { fragment, write } of this.#drafts) this.#fill(fragment, write);
  }

  useFor(purpose: Purpose): void {
    if (purpose !== this.#purpose) this.rewrite(purpose);
  }

  #fill(fragment: Sql, write: (purpose: Purpose) => Sql): void {
    const written = write(this.#purpose);
    // A block that runs the builder too early must find no rows, not those that a filter would have hidden.
    const { sql, params } = this.isIncomplete() ? verbatim('1 = 0') : written;
    Object.assign(fragment, { sql, params });
  }
}
