// A filter and its negation divide the rows. A facet's or a group's value, as a filter, gives its count.

import { FACETS, FILTERS, GROUPINGS } from '../../entity/declarations/registries.js';
import type { Offer, PathOffer } from '../../entity/declarations/types.js';
import { isToMany } from '../../entity/model/paths.js';
import type { Participant } from '../../entity/participant.js';
import { bareOperatorOf, FilterNames } from '../../entity/request/names/filter-names.js';
import { limitOf } from '../../entity/scope/builders.js';
import { Random } from '../random.js';
import { Breach } from '../report.js';
import { filterLabel } from '../requests.js';
import { paramOfValue } from '../samples.js';
import { accessOf, allRows, type Check, formOf, METHODS, type Trial, unlessRefused } from '../specimen.js';
import { nestedUnder, type Pairs, withoutParams, writeUrl } from '../url.js';

/**
 * Adds each condition as a member of the group `and`. There it cannot reach a block, or be about the same related row
 * as another filter.
 */
function narrowedBy({ participant }: Trial, pairs: Pairs, ...conditions: Pairs[]): Pairs {
  const group = `${participant.offering.settings.keys.filter}[and]`;
  const used = new Set(
    pairs.flatMap(([name]) => (name.startsWith(group) ? name.slice(group.length).split(']', 1) : [])),
  );
  return [...pairs, ...conditions.flatMap((condition, at) => nestedUnder(`${group}[${used.size + at}]`, condition))];
}

/** Whether a further filter only takes rows away. In the ten best rows, it would also bring other rows in. */
async function isDivisible({ specimen, pairs, participant: { offering } }: Trial): Promise<boolean> {
  const { keys } = offering.settings;
  const obstacle = await specimen.ask(withoutParams(pairs, keys.page, keys.perPage), (query, flags) => {
    const { participant } = accessOf(query).resolve([...flags.keys, flags.overrides]);
    const { listed, catalog, paramUses } = participant;
    const { defaults, overrides } = paramUses().sources;
    if (Object(defaults[keys.filter]).and || keys.filter in overrides) return `the server sets ${keys.filter}`;
    if (listed.scope && limitOf(listed.scope)) return 'a block limits the rows';
    const { hasDistinctOn, groupBy } = participant.source(false).traits;
    const isByKey = (key: string) => groupBy.some((term) => String(term).split('.').at(-1) === key);
    const isMerged = hasDistinctOn || (groupBy.length > 0 && !catalog.meta.primaryKeys.every(isByKey));
    return isMerged ? 'a block groups the rows' : undefined;
  });
  if (obstacle) specimen.tally.miss('The filters of some lists', obstacle);
  return !obstacle;
}

function meaningIn(participant: Participant, param: string) {
  for (const { offering, catalog } of participant.composition().participants) {
    const names = new FilterNames(offering, catalog);
    const { offer, suffix } = names.meaningOf(param) ?? {};
    const spelling = offer && names.spellings.get(suffix ?? bareOperatorOf(offer));
    if (spelling) return { offer, spelling, field: offering.nameOf(offer) };
  }
  return undefined;
}

const isSameField = ({ catalog }: Participant, one: Offer, other: Offer): boolean =>
  one.name === other.name ||
  ('path' in one && 'path' in other && catalog.subjectOf(one as PathOffer) === catalog.subjectOf(other as PathOffer));

const isFiltered = (participant: Participant, field: Offer): boolean =>
  participant
    .composition()
    .participants.some(({ request }) =>
      request.filters?.offers.some((offer) => isSameField(participant, offer, field)),
    );

/** Tests the last filter of the request, on the rows of the other params. */
export const checkNegation: Check = async (trial) => {
  const { specimen, pairs, participant } = trial;
  const [param] = pairs.findLast(([name]) => meaningIn(participant, name)) ?? [];
  const meaning = param && meaningIn(participant, param);
  if (!meaning) return;
  const filter = pairs.filter(([name]) => name === param);
  const others = await specimen.trial(withoutParams(pairs, param, participant.offering.settings.keys.sort));
  if (!(await isDivisible(others))) return;

  const { offer, field, spelling } = meaning;
  const { name: positive, negation } = spelling.operator;
  const opposite = 'path' in offer && negation && !spelling.quantifier && (spelling.negated ? positive : negation);
  const negations = [nestedUnder('not', filter)];
  // The filter may replace a default on its field. A blank value replaces that default in the list of all rows too.
  const isPreset = isFiltered(others.participant, offer);
  const rest = isPreset ? narrowedBy(trial, others.pairs, [[param, '']]) : others.pairs;
  if (opposite && !isPreset) negations.push(filter.map(([, value]) => [`${field}_${opposite}`, value]));

  const all = await allRows(trial, rest);
  const kept = await allRows(trial, narrowedBy(trial, rest, filter));
  for (const negated of negations) {
    const dropped = await unlessRefused(allRows(trial, narrowedBy(trial, rest, negated)));
    // A filter may ignore a value, as a custom filter does by returning nothing. Its negation is then ignored too.
    if (!dropped || (kept.length === all.length && dropped.length === all.length)) continue;
    const [expected, both] = [all, [...kept, ...dropped]].map((rows) => rows.map(String).sort());
    if (String(expected) !== String(both)) {
      const message = `the rows of ${writeUrl(filter)} and those of its negation are not all rows, each once`;
      throw new Breach('filter', pairs, message, { expected: all, actual: { filter: kept, negation: dropped } });
    }
    specimen.tally.checks.filter += 1;
    if (kept.length > 0 && dropped.length > 0) specimen.tally.tried(filterLabel(field));
  }
};

type Counter = 'facet' | 'group';

/** The filter for one value of a facet or a group, or the reason why a URL cannot ask for that value. */
function filterFor(participant: Participant, counter: Counter, counted: PathOffer, value: unknown): Pairs | string {
  const { offering, catalog } = participant;
  const filters = offering.offered(offering.declared(FILTERS));
  const offer =
    filters.find(({ name }) => name === counted.name) ?? filters.find((one) => isSameField(participant, one, counted));
  if (!offer || 'paths' in offer) return 'the class has no filter on that field';
  // A facet leaves out the filter on its own field, and a further filter on a field may replace a default.
  if (isFiltered(participant, offer)) return 'every list was filtered by that field';
  const name = offering.nameOf(offer);
  const path = catalog.path(counted.path, counted);
  // Along a to-many path, a facet counts the values of related rows, and a group also has the rows without any.
  if (value === null)
    return [counter === 'facet' && isToMany(path) ? [`${name}_null`, 'true'] : [`${name}_present`, 'false']];
  const { prop } = path.column;
  if ('parse' in offer && offer.parse) return 'its filter reads values with parse';
  if (value instanceof Date) return 'a Date may lack the microseconds of the stored value';
  const text = paramOfValue(value, prop, catalog.database.platform);
  if (!text || text !== text.trim()) return 'a URL cannot have its values';
  if ('split' in offer && offer.split && text.includes(',')) return 'its filter splits values at commas';
  return [['path' in offer ? `${name}_eq` : name, text]];
}

async function expectCount(trial: Trial, counter: Counter, values: [PathOffer, unknown][], expected: number) {
  const { specimen, pairs, participant } = trial;
  const topics = values.map(([{ name }]) => `The counts of the ${counter} '${name}'`);
  const filters = values.map(([offer, value]) => filterFor(participant, counter, offer, value));
  for (const [at, filter] of filters.entries()) {
    if (typeof filter === 'string') return specimen.tally.miss(topics[at] as string, filter);
  }

  const asked = narrowedBy(trial, pairs, ...(filters as Pairs[]));
  const page = await unlessRefused(
    specimen.ask(asked, (query, flags) => METHODS.page.call(query, { ...flags, ...formOf(trial) })),
  );
  for (const topic of topics) specimen.tally.miss(topic, 'the class refuses or ignores its values as filters');
  if (!page?.meta.filters) return;
  if (page.total !== expected) {
    const message = `${writeUrl((filters as Pairs[]).flat())} does not give the count that its ${counter} has`;
    throw new Breach('filter', pairs, message, { expected, actual: page.total });
  }
  specimen.tally.checks.filter += 1;
  for (const topic of topics) specimen.tally.tried(topic);
}

/** Three of the items. The first and the last are the most and the least frequent value, or else the last is NULL. */
const spread = <Item>(items: readonly Item[]): Item[] =>
  items.filter((_, at) => [0, items.length >> 1, items.length - 1].includes(at));

export const checkFacets: Check = async (trial) => {
  const { offering } = trial.participant;
  const offers = offering.offered(offering.declared(FACETS));
  if (offers.length === 0 || !(await isDivisible(trial))) return;
  const facets = await trial.specimen.ask(trial.pairs, (query, flags) => METHODS.facets.call(query, flags));
  const counts = offers.flatMap((offer) => {
    trial.specimen.tally.miss(`The counts of the facet '${offer.name}'`, 'it had no value');
    return spread(facets[offering.nameOf(offer)] ?? []).map((counted) => ({ offer, ...counted }));
  });
  // The URL decides which counts are tested, so a check gives the same result when it is repeated.
  const random = new Random([...writeUrl(trial.pairs)].reduce((sum, letter) => sum + letter.charCodeAt(0), 0));
  for (const { offer, value, count } of random.some(counts, trial.pairs.length > 0 ? 4 : undefined)) {
    await expectCount(trial, 'facet', [[offer, value]], count);
  }
};

export const checkGroups: Check = async (trial) => {
  const { offering } = trial.participant;
  const offers = offering.declared(GROUPINGS);
  if (offers.all.length === 0 || !(await isDivisible(trial))) return;
  const groups = await trial.specimen.ask(trial.pairs, (query, flags) => METHODS.groups.call(query, flags));
  for (const { group, count } of spread(groups)) {
    const values = Object.entries(group).map(([name, value]) => [offering.find(offers, name, true), value]);
    await expectCount(trial, 'group', values as [PathOffer, unknown][], count);
  }
};
