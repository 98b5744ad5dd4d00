import { SETTINGS } from '../../core/declarations/settings.js';
import type { JsonSchema, ParamDescription } from '../../core/params/criteria.js';
import { DATE_NAMES } from '../../core/params/date-names.js';
import type { FieldTest } from '../../protocols/internals.js';
import type { ValueType } from '../columns/value-types.js';
import type { Offering } from '../declarations/offering.js';
import { FILTERS, INCLUDES, PAGING, SELECTS, SORTS } from '../declarations/registries.js';
import type { FieldOffer, SortOffer } from '../declarations/types.js';
import type { Spelling } from '../expressions/operators.js';
import type { Catalog } from '../model/catalog.js';
import { bareOperatorOf, FilterNames } from '../request/names/filter-names.js';

/** The schema of `filter`: each filter by its name, and the filter groups, whose members are filters again. */
function filterSchema(filters: readonly ParamDescription[]): JsonSchema {
  // Defaults are dropped, because code generators treat a member with a default as always present.
  const members = filters.map(({ name, description, schema: { default: _default, ...schema } }) => [
    name,
    { ...schema, ...(description && { description }) },
  ]);
  const group = (description: string) => ({ type: 'array', items: { $ref: '#' }, description });
  const groups = { and: group('All of these hold.'), or: group('One of these holds.'), not: { $ref: '#' } };
  return { type: 'object', properties: { ...Object.fromEntries(members), ...groups } };
}

function meaningOf({ operator, negated, quantifier }: Spelling): string {
  if (operator.takes !== 'member' || !quantifier) return operator.meaning ?? `passes '${operator.name}'`;
  // `not_has_all` excludes the rows that have any of the members.
  return (quantifier === 'all') === negated ? 'has one of these as a member' : 'has all of these as members';
}

export function describeFilters(offering: Offering, catalog: Catalog): ParamDescription[] {
  const names = new FilterNames(offering, catalog);
  const described = offering.offered(offering.declared(FILTERS)).flatMap((offer): ParamDescription[] => {
    const name = offering.nameOf(offer);
    if ('path' in offer)
      return names
        .allowedFor(offer)
        .flatMap((spelling) => describeTest(offer, catalog.field(offer).type, spelling, names, offering));
    if ('param' in offer) {
      return offer.param
        .describe(offering.query as never)
        .map((one) => ({ ...one, description: offer.description ?? one.description }));
    }
    const meaning = `Rows in which ${offer.phrase ? 'this whole text' : 'every word'} is found.`;
    return [{ name, schema: { type: 'string' }, description: offer.description ?? meaning }];
  });
  if (described.length === 0) return [];
  const { keys, reserved } = offering.settings;
  const description = `The same filters, and groups of them: ${keys.filter}[or][0][…], ${keys.filter}[and][0][…], ${keys.filter}[not][…].`;
  return [
    ...described.filter(({ name }) => !reserved.has(name)),
    { name: keys.filter, schema: filterSchema(described), description },
  ];
}

/** The params of the fields again, each with the field and the operator that it is made of. */
export function describeFieldTests(offering: Offering, catalog: Catalog): FieldTest[] {
  const names = new FilterNames(offering, catalog);
  const offers = offering.offered(offering.declared(FILTERS)).filter((offer) => 'path' in offer);
  return offers.flatMap((offer) =>
    names.allowedFor(offer).flatMap((spelling) =>
      describeTest(offer, catalog.field(offer).type, spelling, names, offering).map((param) => ({
        ...param,
        field: offering.nameOf(offer),
        operator: spelling.name,
        isBare: spelling.name === bareOperatorOf(offer),
        meaning: spelling.negated ? `all rows but those where it ${meaningOf(spelling)}` : meaningOf(spelling),
        note: sentences(
          offer.description,
          offer.operator && `A bare value means ${offer.operator}.`,
          aboutCommas(offer),
        ),
      })),
    ),
  );
}

const sentences = (...texts: (string | false | undefined)[]) => texts.filter(Boolean).join(' ') || undefined;

const aboutCommas = ({ split }: FieldOffer) =>
  split !== undefined && (split ? 'Commas separate several values.' : 'A comma does not separate values.');

function describeTest(
  offer: FieldOffer,
  { schema: value, member }: ValueType,
  spelling: Spelling,
  names: FilterNames,
  offering: Offering,
): ParamDescription[] {
  const { operator, negated, quantifier } = spelling;
  const field = offering.nameOf(offer);
  const isBare = spelling.name === bareOperatorOf(offer);
  const name = isBare && !offering.settings.reserved.has(field) ? field : `${field}_${spelling.name}`;
  // The name may belong to another field: `opt_in` can be a field, and not `opt` with the operator `in`.
  if (names.meaningOf(name)?.offer !== offer) return [];

  const schemas: Record<string, JsonSchema> = {
    value,
    member: member?.schema ?? value,
    list: { type: 'array', items: value, maxItems: offering.declared(SETTINGS).limits.list },
    range: { type: 'array', items: value, minItems: 2, maxItems: 2 },
    boolean: { type: 'boolean' },
  };
  const schema = schemas[operator.takes ?? 'value'] ?? { type: 'string' };
  const meaning = `${negated ? 'All rows but those' : 'Rows'} whose ${field} ${meaningOf(spelling)}.`;
  const isDate = isBare && ['date', 'date-time'].includes(String(value.format));
  const takesSeveral = quantifier || operator.name === 'eq' || schema.type === 'array';
  const description = sentences(
    offer.description,
    meaning,
    takesSeveral && aboutCommas(offer),
    isDate && `With any operator, a date may also be ${DATE_NAMES}.`,
  );
  return [{ name, schema: quantifier ? { type: 'array', items: schema } : schema, description }];
}

/** Appends the description of each declaration that has one, and what a sort's options change. */
function withNotes(text: string, offers: readonly SortOffer[], offering: Offering): string {
  const noteOf = (offer: SortOffer) => {
    const { description, nulls, ignoreCase } = offer;
    const isValue = nulls === 'highest' || nulls === 'lowest';
    const note = sentences(description, ignoreCase && 'Case is ignored.', isValue && `NULL is the ${nulls} value.`);
    return note ? `${offering.nameOf(offer)}: ${note}` : [];
  };
  return [text, ...offers.flatMap(noteOf)].join(' ');
}

export function describeOrder(offering: Offering): ParamDescription[] {
  const offers = offering.offered(offering.declared(SORTS));
  if (offers.length === 0) return [];
  const { keys } = offering.settings;
  const names = offers.filter(({ pattern }) => !pattern).map((offer) => offering.nameOf(offer));
  const named = { type: 'string', enum: names.flatMap((name) => [name, `-${name}`]) };
  const patterns = offers.flatMap(({ pattern }) =>
    pattern ? [{ type: 'string', pattern: `^-?${pattern.source.slice(1)}` }] : [],
  );
  const items = patterns.length > 0 ? { anyOf: [...(names.length > 0 ? [named] : []), ...patterns] } : named;
  return [
    {
      name: keys.sort,
      schema: { type: 'array', items },
      description: withNotes('Sort keys; a minus sign makes one descend.', offers, offering),
    },
    {
      name: keys.direction,
      schema: { type: 'string', enum: ['asc', 'desc'] },
      description: 'The direction of sort keys without a sign.',
    },
  ];
}

export function describeIncludes(offering: Offering): ParamDescription[] {
  const names = offering.namesOf(offering.declared(INCLUDES));
  const schema = { type: 'array', items: { type: 'string', enum: names } };
  return names.length > 0 ? [{ name: offering.settings.keys.include, schema, description: 'Relations to load.' }] : [];
}

export function describeSelection(offering: Offering): ParamDescription[] {
  const offers = offering.offered(offering.declared(SELECTS));
  const schema = { type: 'array', items: { type: 'string', enum: offers.map((offer) => offering.nameOf(offer)) } };
  const text = 'The fields that each row holds beside its key; all of them by default.';
  const description = withNotes(text, offers, offering);
  return offers.length > 0 ? [{ name: offering.settings.fieldsKey, schema, description }] : [];
}

export function describeWindow(offering: Offering): ParamDescription[] {
  if (!offering.declared(PAGING)) return [];
  const schema = { type: 'integer', minimum: 1, default: 1 };
  const page = { name: offering.settings.keys.page, schema, description: 'The number of the page.' };
  return [page, ...describePerPage(offering)];
}

export function describeCursorWindow(offering: Offering): ParamDescription[] {
  const { after, before } = offering.settings.keys;
  return [
    { name: after, schema: { type: 'string' }, description: 'The nextCursor of a page, for the page after it.' },
    { name: before, schema: { type: 'string' }, description: 'The previousCursor of a page, for the page before it.' },
    ...describePerPage(offering),
  ];
}

function describePerPage(offering: Offering): ParamDescription[] {
  const paging = offering.declared(PAGING);
  if (paging === false || !paging.adjustable) return [];
  const schema = { type: 'integer', minimum: 1, maximum: paging.maxPerPage, default: paging.perPage };
  return [{ name: offering.settings.keys.perPage, schema, description: 'How many rows a page has.' }];
}
