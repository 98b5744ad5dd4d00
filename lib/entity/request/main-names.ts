import isEqual from 'lodash/isEqual.js';
import uniqWith from 'lodash/uniqWith.js';
import { flatMap } from '../../core/flat-map.js';
import type { ComputeContext } from '../../core/params/criteria.js';
import type { Offering } from '../declarations/offering.js';
import type { Offer } from '../declarations/types.js';
import type { Catalog } from '../schema/catalog.js';
import { FilterNames } from './names.js';
import { protocolOfParams } from './protocol.js';

/** Shows guards and blocks each of the client's filters under its main name: `filter[price][gte]=5` as `price_gteq=5`. */
export class MainNames {
  readonly #sent: { name: string; offer: Offer; param: string; raw: unknown; isInGroup: boolean }[] = [];

  constructor(
    private readonly offering: Offering,
    private readonly catalog: Catalog,
    private readonly context: ComputeContext,
  ) {}

  /** Not every row meets a condition inside a filter group, so only guards see that condition. */
  note(offer: Offer, operator: string, param: string, raw: unknown, isInGroup: boolean): void {
    const name = this.offering.nameOf(offer) + (operator === 'eq' ? '' : `_${operator}`);
    this.#sent.push({ name, offer, param, raw, isInGroup });
  }

  /** Two spellings of one filter with different values show as a list, like a repeated param. */
  show(): void {
    const { offering, catalog, context } = this;
    if (this.#sent.every(({ name, param }) => name === param)) return;
    const names = new FilterNames(offering, catalog, false, protocolOfParams(context.sources.sent));
    for (const { name, offer, param, raw, isInGroup } of this.#sent) {
      const isTaken = offering.settings.reserved.has(name) || names.meaningOf(name)?.offer !== offer;
      if (name === param || isTaken) continue;
      if (isInGroup) {
        context.showToGuards(name, raw);
        continue;
      }
      const sent = flatMap(this.#sent, (other) => (other.name === name && !other.isInGroup ? [other.raw] : []));
      const values = uniqWith(sent, isEqual);
      context.showAs(name, values.length > 1 ? Object.freeze(values.flat()) : values[0]);
    }
  }
}
