import { refuse } from '../core/params/refusal.js';
import type { Translated } from '../core/params/translation.js';
import { isPlainObject, isUnfilled, type Params } from '../core/params/values.js';

/** A client's params while a protocol rewrites them. An error about a param uses the name that the client sent. */
export class Rewrite {
  readonly #params: Map<string, unknown>;
  readonly #sentAs = new Map<string, string>();

  constructor(readonly sent: Params) {
    this.#params = new Map(Object.entries(sent));
  }

  has(name: string): boolean {
    return this.#params.has(name);
  }

  /** Removes a param, and gives its value unless that is blank. */
  take(name: string): unknown {
    const raw = this.#params.get(name);
    this.#params.delete(name);
    return isUnfilled(raw) ? undefined : raw;
  }

  /** Sets a native param, unless `value` is `undefined`. `sentAs` is the client's name for the param. */
  put(name: string, value: unknown, sentAs: string): void {
    if (value === undefined) return;
    if (!isUnfilled(this.#params.get(name))) refuseBoth(sentAs, this.#sentAs.get(name) ?? name);
    this.#params.set(name, value);
    this.#sentAs.set(name, sentAs);
  }

  /** Like `put`, for an object whose members keep their names. */
  putMembers(name: string, members: Params, sentAs: string): void {
    this.put(name, members, sentAs);
    for (const member of Object.keys(members)) this.#sentAs.set(`${name}[${member}]`, `${sentAs}[${member}]`);
  }

  /** Sets `page[number]`, `page[offset]` or `page[limit]`. A bare `offset` would not do, since a block may read that name. */
  putPaging(pageKey: string, member: 'number' | 'offset' | 'limit', value: unknown, sentAs: string): void {
    if (value === undefined) return;
    const name = `${pageKey}[${member}]`;
    const page = this.take(pageKey) ?? {};
    const members: Params = isPlainObject(page) ? page : { number: page };
    if (page !== members) this.#sentAs.set(`${pageKey}[number]`, pageKey);
    if (!isUnfilled(members[member]) && String(members[member]) !== String(value)) {
      refuseBoth(sentAs, this.#sentAs.get(name) ?? name);
    }
    this.#params.set(pageKey, { ...members, [member]: value });
    this.#sentAs.set(name, sentAs);
  }

  done(): Translated {
    return { params: Object.fromEntries(this.#params), sentAs: this.#sentAs };
  }
}

const refuseBoth = (one: string, other: string): never =>
  refuse(one, 'ambiguous', `is ambiguous: it cannot be given along with ${other}`);
