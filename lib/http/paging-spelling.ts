import { protocolOf } from '../protocols/internals.js';
import type { Changes, Protocol } from '../protocols/protocol.js';
import { keysOf, type Linkable, namesIn } from './address.js';

/** Writes the position of another page in the spelling that the client has used for the present page. */
export class PagingSpelling {
  readonly #page: string;
  readonly #has: (...names: string[]) => boolean;
  readonly #links: Protocol['links'];
  /**
   * Drops every spelling of the position, since a second spelling would disagree with the position that a link sets.
   */
  readonly #noPosition: Changes;

  constructor(query: Linkable, url: string | URL) {
    const [{ page }, sent] = [keysOf(query), namesIn(url)];
    this.#page = page;
    this.#has = (...names) => names.some((name) => sent.has(name));
    this.#links = protocolOf(query)?.links;
    const positions = [page, `${page}[number]`, `${page}[offset]`, ...(this.#links?.pageParams ?? [])];
    this.#noPosition = Object.fromEntries(positions.map((name) => [name, undefined]));
  }

  toPage(number: number): Changes {
    const page = this.#page;
    const name = this.#has(`${page}[number]`, `${page}[size]`, `${page}[limit]`) ? `${page}[number]` : page;
    return { ...this.#noPosition, ...(this.#links?.toPage?.(number, this.#has) ?? { [name]: number }) };
  }

  toOffset(offset: number, perPage: number): Changes {
    const nested = `${this.#page}[offset]`;
    const name = this.#has(nested, `${this.#page}[limit]`) && !this.#has('offset') ? nested : 'offset';
    return { ...this.#noPosition, ...(this.#links?.toOffset?.(offset, perPage, this.#has) ?? { [name]: offset }) };
  }

  /** The first page, of the same size. `offset` is the offset of the present page, if the client counts rows. */
  toStart({ offset, perPage }: { offset?: number | undefined; perPage?: number | undefined }): Changes {
    if (offset === undefined || perPage === undefined) return this.#noPosition;
    return { ...this.#noPosition, ...(this.#links?.toOffset?.(0, perPage, this.#has) ?? { offset: undefined }) };
  }
}
