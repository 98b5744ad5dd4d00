import { DeclarationError } from '../../core/errors.js';
import { refuse } from '../../core/params/refusal.js';
import type { RowOptions } from '../../protocols/internals.js';
import { isUnder, type Shape } from '../../protocols/shape.js';
import { type FieldSource, isComputed, nameOfField } from '../declarations/fields.js';
import type { Offering } from '../declarations/offering.js';
import { SELECTS } from '../declarations/registries.js';
import type { IncludeOffer, PathOffer } from '../declarations/types.js';
import { checkSelect } from '../model/checks.js';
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
  /** Whether the call has named the fields, with the option `select`. */
  readonly isSelected?: boolean;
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
  const selected = options.select === undefined ? undefined : selectedFields(offering, catalog, options);
  const isSparse = selected !== undefined || (options.sparse ?? (isResponse && selects.all.length > 0));
  const includes = { clients: request.includes?.offers ?? [], servers: (options.include ?? []) as readonly string[] };
  const shape = (): Shape => ({
    resource: isSparse
      ? sparseResource(catalog.meta, selected ?? offering.offered(selects), catalog.linksOf)
      : resourceOf(catalog.meta),
    fieldsets: request.fieldsets ?? new Map(),
    include:
      offering.query.params[settings.keys.include] === undefined
        ? undefined
        : [...includes.clients.map(({ path }) => path), ...includes.servers],
  });

  if (!isSparse || selected) {
    if (request.fields && !request.fields.isDefault) refuse(settings.fieldsKey, 'unknown', 'is not taken by this list');
    if (request.fieldsets && selects.all.length > 0) refuse('fields', 'unknown', 'is not taken by this list');
  }
  if (!isSparse) return { fields: undefined, includes, shape };
  const fields = selected ?? declaredFields(offering, request, includes.servers);
  checkIncludes(offering, request, fields, selected ? '' : `; name the related fields in ${settings.fieldsKey}`);
  // Code that has passed `select` relies on every field being there.
  const isForDocument = settings.protocol?.hasFieldsets && (isResponse || !selected);
  return {
    fields: isForDocument ? fieldsForDocument(fields, shape()) : fields,
    includes,
    isSelected: selected !== undefined,
    shape,
  };
}

/** The fields of the option `select`. */
function selectedFields({ owner }: Offering, catalog: Asked['catalog'], { select, sparse, include }: RowOptions) {
  const isField = (one: unknown): one is FieldSource => typeof one === 'string' || isComputed(one);
  if (!Array.isArray(select) || !select.every(isField)) {
    throw new DeclarationError(owner, `select takes a list of paths and computed fields: { select: ['album.title'] }`);
  }
  if (sparse === false || include?.length) {
    const other = sparse === false ? 'sparse: false' : 'include';
    throw new DeclarationError(owner, `a row holds only the fields of select; drop ${other}`);
  }
  const offers = [...new Set(select)].map((path): PathOffer => ({ name: nameOfField(path), path, owner }));
  for (const offer of offers) {
    checkSelect(offer, catalog, 'select');
    if (offers.some((other) => other !== offer && other.name === offer.name)) {
      throw new DeclarationError(owner, `select has two fields named '${offer.name}'; rename one of them`);
    }
  }
  return offers;
}

function declaredFields(offering: Offering, { fields }: ListRequest, servers: readonly string[]) {
  const { owner } = offering;
  const declared = offering.declared(SELECTS);
  if (declared.all.length === 0)
    throw new DeclarationError(owner, 'sparse rows need fields; declare them with selectBy');
  if (servers.length > 0) {
    const remedy = 'drop include, or pass sparse: false';
    throw new DeclarationError(owner, `a response holds only the fields of selectBy; ${remedy}`);
  }
  return fields?.offers.length ? fields.offers : offering.offered(declared);
}

/** Sparse rows take no `include` param. Under a protocol, `include=album` is accepted if a field lies under `album`. */
function checkIncludes(
  { settings }: Offering,
  { includes }: ListRequest,
  offers: readonly PathOffer[],
  remedy: string,
) {
  const hasField = ({ path }: IncludeOffer) =>
    settings.protocol && offers.some((offer) => offer.name === offer.path && isUnder(path, offer.name));
  if (includes && !includes.isDefault && !includes.offers.every(hasField)) {
    refuse(includes.param, 'invalid', `is not taken by this list${remedy}`);
  }
}
