import { PROTOCOL } from '../core/presentation.js';
import { type Changes, keysOf, type Linkable, namesIn } from './address.js';

/** Writes the position of another page in the spelling that the client has used for this one. */
export class PagingSpelling {
  readonly #page: string;
  readonly #sent: ReadonlySet<string>;
  readonly #protocol: string | undefined;

  constructor(query: Linkable, url: string | URL) {
    this.#page = keysOf(query).page;
    this.#sent = namesIn(url);
    this.#protocol = query[PROTOCOL];
  }

  toPage(number: number): Changes {
    const page = this.#page;
    if (this.#protocol === 'json-server' && this.#has('_page')) return { ...this.#noNumber(), _page: number };
    const hasMembers = this.#has(`${page}[number]`, `${page}[size]`, `${page}[limit]`);
    const isNested = hasMembers || (this.#protocol === 'json-api' && !this.#has(page));
    return { ...this.#noNumber(), [isNested ? `${page}[number]` : page]: number };
  }

  toOffset(offset: number, perPage: number): Changes {
    const nested = `${this.#page}[offset]`;
    const isNested = this.#has(nested, `${this.#page}[limit]`) && !this.#has('offset');
    return { ...this.#noNumber(), ...(this.#range(offset, perPage) ?? { [isNested ? nested : 'offset']: offset }) };
  }

  /** The first page, of the same size. `offset` is that of the present page, if the client counts rows. */
  toStart({ offset, perPage }: { offset?: number | undefined; perPage?: number | undefined }): Changes {
    if (offset === undefined || perPage === undefined) return this.#noNumber();
    return { ...this.#noNumber(), ...(this.#range(0, perPage) ?? { offset: undefined }) };
  }

  #range(offset: number, perPage: number): Changes | undefined {
    if (this.#protocol === 'simple-rest' && this.#has('range')) return { range: `[${offset},${offset + perPage - 1}]` };
    if (this.#protocol !== 'json-server' || !this.#has('_start', '_end', '_limit')) return undefined;
    return { _start: offset, ...(this.#has('_end') && { _end: offset + perPage }) };
  }

  /** A second spelling of the position would disagree with the one that a link changes. */
  #noNumber(): Changes {
    const page = this.#page;
    const names = [page, `${page}[number]`, `${page}[offset]`, ...(this.#protocol === 'json-server' ? ['_page'] : [])];
    return Object.fromEntries(names.map((name) => [name, undefined]));
  }

  #has(...names: string[]): boolean {
    return names.some((name) => this.#sent.has(name));
  }
}
