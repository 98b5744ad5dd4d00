// JSON:API's `fields[type]=a,b`, which names fields by the type of a row and not by the path to it.
import type { EntityMetadata } from '@mikro-orm/sql';
import type { ParamIssue } from '../../core/errors.js';
import { toNames } from '../../core/params/casts.js';
import type { ComputeContext } from '../../core/params/criteria.js';
import { collect, refuse, refuseAll } from '../../core/params/refusal.js';
import { hasKeys } from '../../core/params/values.js';
import { advice } from '../../core/suggestions.js';
import { type Fieldsets, isUnder, type Resource, type Shape } from '../../protocols/shape.js';
import type { Offering } from '../declarations/offering.js';
import { INCLUDES, SELECTS } from '../declarations/registries.js';
import type { PathOffer } from '../declarations/types.js';
import type { Catalog } from '../model/catalog.js';
import type { LinksOf } from '../model/paths.js';
import { propertiesOf, resourceOf, resourceTypeOf } from '../model/resource.js';

import { unknownName } from './names/unknown.js';

/** A type, and the name of one of its fields. */
type Member = readonly [type: string, name: string];

export const hasFieldsets = ({ settings, query }: Offering): boolean =>
  Boolean(settings.protocol?.hasFieldsets) && hasKeys(query.params.fields);

export function readFieldsets(offering: Offering, catalog: Catalog, context: ComputeContext): Fieldsets | undefined {
  if (!hasFieldsets(offering) || context.composed) return undefined;
  context.claim('fields');
  const members =
    offering.declared(SELECTS).all.length > 0 ? selectable(offering, catalog) : serialised(offering, catalog.meta);
  const issues: ParamIssue[] = [];
  const fieldsets = new Map<string, string[]>();
  for (const [type, raw] of Object.entries(Object(offering.query.params.fields))) {
    collect(issues, () => fieldsets.set(type, toFieldset(type, raw, members, context.limits.list)));
  }
  refuseAll(issues);
  return fieldsets;
}

function toFieldset(type: string, raw: unknown, members: readonly Member[], limit: number): string[] {
  const param = `fields[${type}]`;
  const allowed = [...new Set(members.flatMap(([owner, name]) => (owner === type ? name : [])))];
  if (allowed.length === 0) {
    refuse(param, 'unknown', `names an unknown type${advice(type, [...new Set(members.map(([owner]) => owner))])}`);
  }
  const names = toNames(raw, param, limit);
  const unknown = names.find((name) => !allowed.includes(name));
  return unknown === undefined ? names : refuse(param, 'unknown', unknownName('field', unknown, allowed));
}

/** The fields that `selectBy` offers this caller. `id` is accepted for every type, since every row has an id. */
function selectable(offering: Offering, { meta, linksOf }: Catalog): Member[] {
  const offers = offering.offered(offering.declared(SELECTS));
  const root = sparseResource(meta, offers, linksOf);
  const steps = offers.flatMap((offer) => stepsOf(offer, root));
  const types = [root.type, ...steps.flatMap(({ target }) => target?.type ?? [])];
  return [...types.map((type): Member => [type, 'id']), ...steps.map(({ type, name }): Member => [type, name])];
}

/** For a class without `selectBy`: the serialised properties of the entity, its relations and its offered includes. */
function serialised(offering: Offering, root: EntityMetadata): Member[] {
  const isShown = ({ hidden, embedded }: EntityMetadata['props'][number]) => !hidden && !embedded;
  const related = propertiesOf(root)
    .filter(isShown)
    .flatMap(({ targetMeta }) => targetMeta ?? []);
  const reached = new Set([root, ...related]);
  for (const { path } of offering.offered(offering.declared(INCLUDES))) {
    let meta: EntityMetadata | undefined = root;
    for (const segment of path.split('.')) {
      meta = meta && propertiesOf(meta).find(({ name }) => name === segment)?.targetMeta;
      if (meta) reached.add(meta);
    }
  }
  return [...reached].flatMap((meta) => {
    const type = resourceTypeOf(meta);
    const names = propertiesOf(meta)
      .filter(isShown)
      .flatMap(({ name, serializedName }) => [name, serializedName ?? name]);
    return ['id', ...names].map((name): Member => [type, name]);
  });
}

/** A field that is renamed or computed is a plain value, even if it has the name of a relation. */
export const sparseResource = (meta: EntityMetadata, offers: readonly PathOffer[], linked?: LinksOf): Resource =>
  resourceOf(meta, new Set(offers.flatMap(({ name, path }) => (name === path ? [] : name))), linked);

/**
 * The fields to read for a JSON:API document. A relation is followed if `include` names it. Without an `include` param,
 * a relation is followed if the fieldset of its owner has it. Otherwise only the related row's primary key is read.
 */
export function fieldsForDocument(
  offers: readonly PathOffer[],
  { resource: root, fieldsets, include }: Shape,
): PathOffer[] {
  return offers.flatMap((offer) => {
    let chosen: PathOffer[] = [];
    for (const { type, name, path, target } of stepsOf(offer, root)) {
      const isAsked = fieldsets.get(type)?.includes(name) ?? true;
      if (!target) return isAsked ? offer : chosen;
      const isFollowed = include?.some((included) => isUnder(path, included)) ?? isAsked;
      if (isAsked || isFollowed) chosen = [{ ...offer, name: path, path, startOf: offer.name }];
      if (!isFollowed) break;
    }
    return chosen;
  });
}

/** Splits a field such as `album.title` into one step for each row on its path. A relation's step has a `target`. */
function stepsOf(offer: PathOffer, root: Resource) {
  const names = offer.name === offer.path ? offer.name.split('.') : [offer.name];
  const steps: { type: string; name: string; path: string; target: Resource | undefined }[] = [];
  let resource: Resource | undefined = root;
  for (const [at, name] of names.entries()) {
    if (!resource) break;
    const target: Resource | undefined = resource.relation(name)?.target;
    steps.push({ type: resource.type, name, path: names.slice(0, at + 1).join('.'), target });
    resource = target;
  }
  return steps;
}
