import { ownerOf, type Viewer } from '../../core/declarations/registry.js';
import type { Params } from '../../core/params/values.js';
import { isMet } from '../../core/resolution/calls.js';
import { type Offers, spelledWith } from './registries.js';
import { ENTITY_SETTINGS } from './settings.js';
import type { Offer } from './types.js';

/** What a class and its sifters offer to one caller. A declaration whose `if` is false for that caller is left out. */
export class Offering {
  readonly owner: string;
  readonly settings: ReturnType<typeof ENTITY_SETTINGS>;

  constructor(
    readonly query: { readonly params: Params },
    readonly declared: Viewer,
  ) {
    this.owner = ownerOf(query.constructor);
    this.settings = declared(ENTITY_SETTINGS);
  }

  /** The declaration that `name` means, if this caller may use it. Defaults and overrides (`isServer`) ignore `if`. */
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

  /** The names of the declarations that this caller may use. */
  namesOf(offers: Offers<Offer>): string[] {
    return this.offered(offers).map((offer) => this.nameOf(offer));
  }

  allows(offer: Offer): boolean {
    return offer.if === undefined || isMet(offer, offer.if, this.query);
  }
}
