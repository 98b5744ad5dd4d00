import { declarationsOf, type Viewer } from '../../core/declarations/registry.js';
import { DeclarationError } from '../../core/errors.js';
import type { Params } from '../../core/params/values.js';
import { isTrue } from '../../core/resolution/calls.js';
import { type Offers, spelledWith } from './registries.js';
import { ENTITY_SETTINGS } from './settings.js';
import type { Offer } from './types.js';

/** What a class and its fitting sifters offer to one caller, whose query decides each `if`. */
export class Offering {
  readonly owner: string;
  readonly settings: ReturnType<typeof ENTITY_SETTINGS>;

  constructor(
    readonly query: { readonly params: Params },
    readonly declared: Viewer,
  ) {
    this.owner = declarationsOf(query.constructor).owner;
    this.settings = declared(ENTITY_SETTINGS);
  }

  /** The declaration that `name` means, if this caller may use it. The server's defaults and overrides may use any. */
  find<Entry extends Offer>(offers: Offers<Entry>, name: string, isServer = false): Entry | undefined {
    const offer = offers.get(name, this.settings.separator);
    return offer && (isServer || this.allows(offer)) ? offer : undefined;
  }

  offered<Entry extends Offer>(offers: Offers<Entry>): Entry[] {
    return offers.all.filter((offer) => this.allows(offer));
  }

  nameOf(offer: Offer): string {
    return spelledWith(this.settings.separator, offer);
  }

  allows({ if: condition, name, owner }: Offer): boolean {
    if (condition === undefined) return true;
    const what = `the condition of '${name}'`;
    if (typeof condition === 'function') return isTrue(condition(this.query), owner, what);
    if (!(condition in this.query)) throw new DeclarationError(owner, `${what} names '${condition}'; add that method`);
    const member: unknown = Reflect.get(this.query, condition);
    return isTrue(typeof member === 'function' ? member.call(this.query) : member, owner, what);
  }
}
