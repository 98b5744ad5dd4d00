import { DeclarationError } from '../../core/errors.js';
import { refuse } from '../../core/params/refusal.js';
import type { RowOptions } from '../../protocols/internals.js';
import { isUnder, type Shape } from '../../protocols/shape.js';
import type { Offering } from '../declarations/offering.js';
import { SELECTS } from '../declarations/registries.js';
import type { IncludeOffer, PathOffer } from '../declarations/types.js';
import { resourceOf } from '../model/resource.js';
import type { Participant } from '../participant.js';
import { fieldsForDocument, sparseResource } from '../request/fieldsets.js';
import type { ListRequest } from '../request/request.js';

/** What the rows of one call contain. */
export interface Exposure {
  /** The fields of sparse rows. Undefined if the rows are whole entities or plain objects. */
  readonly fields: readonly PathOffer[] | undefined;
  /** The relations to load into whole rows: the client's `include` param, and the call's option `include`. */
  readonly includes: { readonly clients: readonly IncludeOffer[]; readonly servers: readonly string[] };
  shape(): Shape;
}

type Asked = Pick<Participant, 'offering' | 'catalog' | 'request'>;

/**
 * Decides what leaves the server, for every method and for OpenAPI. `selectBy` lists all that a client may get, so the
 * rows of a response are sparse unless the call passes `sparse: false`.
 */
export function exposureOf({ offering, catalog, request }: Asked, options: RowOptions, isResponse: boolean): Exposure {
  const { settings } = offering;
  const selects = offering.declared(SELECTS);
  const isSparse = options.sparse ?? (isResponse && selects.all.length > 0);
  const includes = { clients: request.includes?.offers ?? [], servers: (options.include ?? []) as readonly string[] };
  const shape = (): Shape => ({
    resource: isSparse ? sparseResource(catalog.meta, offering.offered(selects)) : resourceOf(catalog.meta),
    fieldsets: request.fieldsets ?? new Map(),
    include:
      offering.query.params[settings.keys.include] === undefined
        ? undefined
        : [...includes.clients.map(({ path }) => path), ...includes.servers],
  });

  if (!isSparse) {
    if (request.fields && !request.fields.isDefault) refuse(settings.fieldsKey, 'unknown', 'is not taken by this list');
    if (request.fieldsets && selects.all.length > 0) refuse('fields', 'unknown', 'is not taken by this list');
    return { fields: undefined, includes, shape };
  }
  const fields = sparseFields(offering, request, includes.servers);
  return { fields: settings.protocol?.hasFieldsets ? fieldsForDocument(fields, shape()) : fields, includes, shape };
}

function sparseFields(offering: Offering, { fields, includes }: ListRequest, servers: readonly string[]) {
  const { settings, owner } = offering;
  const declared = offering.declared(SELECTS);
  if (declared.all.length === 0)
    throw new DeclarationError(owner, 'sparse rows need fields; declare them with selectBy');
  if (servers.length > 0) {
    const remedy = 'drop include, or pass sparse: false';
    throw new DeclarationError(owner, `a response holds only the fields of selectBy; ${remedy}`);
  }
  const offers = fields?.offers.length ? fields.offers : offering.offered(declared);
  // Under a protocol, `include=album` is accepted if a selected field lies under `album`.
  const isSelected = ({ path }: IncludeOffer) =>
    settings.protocol && offers.some((offer) => offer.name === offer.path && isUnder(path, offer.name));
  if (includes && !includes.isDefault && !includes.offers.every(isSelected)) {
    refuse(includes.param, 'invalid', `is not taken by this list; name the related fields in ${settings.fieldsKey}`);
  }
  return offers;
}
