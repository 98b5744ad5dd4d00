// Every declaration is checked against the entity on the first use of its class. A mistake then fails at once, and not
// only in the request that happens to use the declaration.

import { type EntityMetadata, ReferenceKind } from '@mikro-orm/sql';
import type { Registry, Viewer } from '../../core/declarations/registry.js';
import { DeclarationError } from '../../core/errors.js';
import { advice } from '../../core/suggestions.js';
import { columnTypeOf, kindOf } from '../columns/column-types.js';
import { type FieldSource, isComputed, nameOfField } from '../declarations/fields.js';
import {
  FACETS,
  FILTERS,
  GROUPINGS,
  INCLUDES,
  type Offers,
  SELECTS,
  SORTS,
  SUMMARIES,
} from '../declarations/registries.js';
import type {
  CutOptions,
  FilterOffer,
  IncludeOffer,
  Offer,
  PathOffer,
  SearchOffer,
  SortOffer,
} from '../declarations/types.js';
import { isOrdered, isSameField } from '../expressions/computed.js';
import { isEquatable, OPERATORS, type Spelling } from '../expressions/operators.js';
import { type Catalog, declaredPath } from './catalog.js';
import { collectionsOn, hasCut, sharedCuts } from './collections.js';
import { reachOfCondition } from './condition-reach.js';
import { propertiesAlong } from './embeddables.js';
import { itemTermsOf } from './item-order.js';
import { isToMany, type Link, type Path } from './paths.js';
import { isCollection, relationsAlong, targetsOf } from './relations.js';
import { unlikeStoredIn } from './serialisation.js';

type Reached = readonly EntityMetadata[];

/** The declarations that accept a computed field. */
const WITH_FIELDS: Registry<never, Offers<Offer>>[] = [FILTERS, SORTS, FACETS, GROUPINGS, SELECTS, SUMMARIES];

/** Returns the entities that the declarations reach. What `passed` has too was checked before, and is left out. */
export function checkDeclarations(declared: Viewer, catalog: Catalog, passed?: Viewer): Reached {
  const reached = new Set<EntityMetadata>();
  function check<Entry extends Offer>(
    registry: Registry<Entry, Offers<Entry>>,
    checkOne: (offer: Entry, catalog: Catalog) => Reached,
  ) {
    const offers = declared(registry);
    if (offers === passed?.(registry)) return;
    const unchecked = passed ? offers.own : offers.all;
    for (const offer of unchecked) checkFieldName(offer, declared, catalog);
    for (const meta of unchecked.flatMap((offer) => checkOne(offer, catalog))) reached.add(meta);
  }
  check(FILTERS, (offer) => checkFilter(offer, catalog, declared(OPERATORS)));
  check(SORTS, checkSort);
  check(INCLUDES, checkInclude);
  check(FACETS, (offer) => checkGroup(offer, catalog, 'facetBy'));
  check(GROUPINGS, (offer) => checkGroup(offer, catalog, 'groupBy'));
  check(SELECTS, checkSelect);
  sharedCuts(declared(SELECTS).all, catalog);
  check(SUMMARIES, checkSummary);
  return [...reached];
}

const reachOf = ({ links, column }: Path): Reached => [
  ...[...links, ...(column.computed?.links ?? [])].flatMap(({ relation, target }) => (relation ? [target] : [])),
  ...(column.computed?.tested ?? []),
];

/** Refuses two different computed fields with one name. A filter on `total` must test the `total` that a row shows. */
function checkFieldName(offer: Offer, declared: Viewer, catalog: Catalog): void {
  const fieldOf = (one: Offer | undefined) => (one && 'path' in one && isComputed(one.path) ? [one.path] : []);
  if (fieldOf(offer).length === 0) return;
  const fields = WITH_FIELDS.flatMap((registry) => fieldOf(declared(registry).get(offer.name, '.')));
  // A mistake in one of the fields gets its own error.
  for (const field of fields) catalog.path(field, offer);
  const [first, ...others] = fields;
  if (!first || others.every((other) => isSameField(first, other))) return;
  throw new DeclarationError(offer.owner, `two different fields are named '${offer.name}'; rename one of them`);
}

function checkFilter(offer: FilterOffer, catalog: Catalog, spellings: ReadonlyMap<string, Spelling>): Reached {
  if ('paths' in offer) return checkSearch(offer, catalog);
  if (!('path' in offer)) return [];
  const { type, path, allows } = catalog.field(offer);
  const bare = offer.operator === undefined ? [] : [offer.operator];
  for (const name of [...(offer.operators ?? []), ...bare]) {
    const operator = spellings.get(name)?.operator;
    const stems = [...new Set([...spellings.values()].map(({ stem }) => stem))];
    if (!operator) throw new DeclarationError(offer.owner, `there is no operator '${name}'${advice(name, stems)}`);
    if (operator.needs?.includes(type.kind) === false) {
      const field = nameOfField(offer.path);
      throw new DeclarationError(offer.owner, `'${name}' does not suit '${field}' (${type.kind}); drop it`);
    }
  }
  if (offer.operator && !allows(spellings.get(offer.operator) as Spelling)) {
    const problem = `'${offer.name}' means '${offer.operator}', which is not among its operators`;
    throw new DeclarationError(offer.owner, `${problem}; add it there`);
  }
  const meant = spellings.get(offer.operator ?? '');
  if (offer.split && meant?.operator.takes === 'text' && !meant.quantifier) {
    const problem = `'${offer.name}' means '${meant.name}', which takes one text, so commas would not split it`;
    throw new DeclarationError(offer.owner, `${problem}; use '${meant.name}_any' or '${meant.name}_all'`);
  }
  return reachOf(path);
}

function checkSearch(offer: SearchOffer, catalog: Catalog): Reached {
  const { name, owner, fullText } = offer;
  if (fullText && !catalog.database.dialect.fullText) {
    throw new DeclarationError(owner, `the fullText of '${name}' needs PostgreSQL; drop it, and use weights to rank`);
  }
  return offer.paths.flatMap((source) => {
    const path = singleColumn(source, offer, catalog);
    if (!fullText || !isToMany(path)) return reachOf(path);
    const remedy = 'fullText reads one document for each row, so give that path a search of its own';
    throw new DeclarationError(owner, `a row has many values of '${nameOfField(source)}'; ${remedy}`);
  });
}

function checkSort(offer: SortOffer, catalog: Catalog): Reached {
  const prop = offer.ignoreCase && offer.path && catalog.path(offer.path, offer).column.prop;
  if (prop && (kindOf(prop) !== 'text' || prop.customOrder)) {
    throw new DeclarationError(offer.owner, `'${offer.name}' does not sort as a text; drop ignoreCase`);
  }
  const tiebreakers = [offer.tiebreaker ?? []].flat().map((text) => text.replace(/^-/, ''));
  const sources = [...(offer.path ? [offer.path] : []), ...tiebreakers];
  return sources.flatMap((source) => reachOf(orderedValue(source, offer, catalog)));
}

export function checkInclude(offer: IncludeOffer, catalog: Catalog): Reached {
  const { path, owner } = offer;
  const relations = declaredPath(path, owner, () => relationsAlong(catalog.meta, path, catalog.linksOf));
  const last = relations.at(-1);
  if (!last) throw new DeclarationError(owner, `'${path}' is no relation; includeBy takes only relations`);
  if (!hasCut(offer)) return relations.flatMap(targetsOf);
  if (!isCollection(last) || targetsOf(last).length > 1) {
    throw new DeclarationError(owner, `'${path}' is no collection of one entity; drop its limit, orderBy and where`);
  }
  return [...relations.flatMap(targetsOf), ...checkCut(offer, catalog.of(last.targetMeta as EntityMetadata))];
}

/** The options of a collection whose items `items` describes. A `where` that is a function is checked when it is asked. */
function checkCut(offer: Offer & CutOptions, items: Catalog): Reached {
  const sorted = itemTermsOf(offer.orderBy ?? []).flatMap(({ path }) => reachOf(orderedValue(path, offer, items)));
  return [...sorted, ...checkWhere(offer, offer.where, items.meta)];
}

/** `where` is the offer's condition on the items of a collection, or what the offer's function has returned. */
export const checkWhere = ({ name, owner }: Offer, where: unknown, items: EntityMetadata): Reached =>
  reachOfCondition(where, items, (problem) => {
    throw new DeclarationError(owner, `the where of '${name}' ${problem}`);
  });

function checkGroup(offer: PathOffer, catalog: Catalog, method: string): Reached {
  const path = singleColumn(offer.path, offer, catalog);
  const field = nameOfField(offer.path);
  if (!isEquatable(kindOf(path.column.prop))) {
    throw new DeclarationError(offer.owner, `the values of '${field}' cannot be grouped; drop it from ${method}`);
  }
  if (offer.fillRange && !['date', 'datetime'].includes(kindOf(path.column.prop))) {
    throw new DeclarationError(offer.owner, `'${field}' is no date; drop its fillRange`);
  }
  if (!offer.label) return reachOf(path);

  const label = singleColumn(offer.label, offer, catalog);
  const kind = kindOf(label.column.prop);
  const fail = (problem: string) => new DeclarationError(offer.owner, `the label of '${field}' ${problem}`);
  if (!isOrdered(kind) && kind !== 'enum') throw fail(`is of the kind ${kind}; use a text, a number or a date`);
  if (label.column.prop.hidden || label.column.prop.serializer) {
    throw fail('is hidden or has a serializer, and would be shown as it is stored; use another property');
  }
  const lastToMany = label.links.findLastIndex((link) => link.kind === 'many');
  if (label.links.some((link, at) => at <= lastToMany && link !== path.links[at])) {
    throw fail('has many values for a row; use a field of the row or of the related row that is counted');
  }
  return [...reachOf(path), ...reachOf(label)];
}

export function checkSelect(offer: PathOffer, catalog: Catalog, method = 'selectBy'): Reached {
  const path = catalog.path(offer.path, offer);
  const name = nameOfField(offer.path);
  const last = collectionsOn(path).at(-1);
  if (!last && hasCut(offer)) {
    throw new DeclarationError(
      offer.owner,
      `'${name}' has no collection on its path; drop its limit, orderBy and where`,
    );
  }
  const cut = last ? checkCut(offer, catalog.of((path.links[last.end - 1] as Link).target)) : [];
  const props = isComputed(offer.path) ? [] : propertiesAlong(catalog.meta, name, catalog.linksOf);
  const relations = path.links.flatMap(({ relation }) => relation ?? []);
  // Such a serializer may mask the value, and cannot run on a part of its embeddable.
  const whole = props.find(({ kind, serializer }) => kind === ReferenceKind.EMBEDDED && serializer);
  if (whole && offer.name === name) {
    const problem = `'${name}' would bypass the serializer of '${whole.name}'`;
    throw new DeclarationError(
      offer.owner,
      `${problem}; drop it from ${method}, or rename it with as to show it anyway`,
    );
  }
  const member = unlikeStoredIn(path.column.prop)?.embedded?.[1];
  if (member) {
    const problem = `'${name}' would be sent as it is stored, but the entity hides, renames or converts its '${member}'`;
    throw new DeclarationError(offer.owner, `${problem}; send entities, or pick the values with field.sql`);
  }
  if (![path.column.prop, ...props, ...relations].some(({ hidden }) => hidden)) return [...reachOf(path), ...cut];
  throw new DeclarationError(offer.owner, `'${name}' is hidden; drop it from ${method}`);
}

function checkSummary(offer: PathOffer, catalog: Catalog): Reached {
  const path = singleValue(offer.path, offer, catalog);
  if (isOrdered(kindOf(path.column.prop))) return reachOf(path);
  const field = nameOfField(offer.path);
  throw new DeclarationError(offer.owner, `'${field}' has no least or greatest value; drop it from summarizeBy`);
}

function orderedValue(source: FieldSource, offer: Offer, catalog: Catalog): Path {
  const path = singleValue(source, offer, catalog);
  const type = columnTypeOf(path.column.prop);
  if (catalog.database.dialect.hasOrder(type)) return path;
  const problem = `'${nameOfField(source)}' is of the type ${type.name}, which has no order`;
  throw new DeclarationError(offer.owner, `${problem}; sort by a part of it, with field.json or field.sql`);
}

function singleValue(source: FieldSource, offer: Offer, catalog: Catalog): Path {
  const path = singleColumn(source, offer, catalog);
  if (!isToMany(path)) return path;
  const remedy = 'pick one with field.min or field.max, or give sortBy a name and a function whose SQL picks one';
  throw new DeclarationError(offer.owner, `a row has many values of '${nameOfField(source)}'; ${remedy}`);
}

function singleColumn(source: FieldSource, offer: Offer, catalog: Catalog): Path {
  const path = catalog.path(source, offer);
  if (path.end !== 'composite relation') return path;
  throw new DeclarationError(offer.owner, `'${nameOfField(source)}' has a composite key; name one of its properties`);
}
