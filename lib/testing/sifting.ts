// Finds the requests that turn each sifter on, since a sifter's declarations exist only while it applies.
import type { Block } from '../core/declarations/kinds.js';
import { namedCriteria } from '../core/resolution/plan.js';
import type { Participant } from '../entity/participant.js';
import { Breach } from './report.js';
import { METHODS, resolutionsOf, type Specimen, unlessRefused } from './specimen.js';
import { type Pairs, withoutParams } from './url.js';
import { choicesOf, type Values } from './values.js';

/** A request from which others are drawn. */
export interface Start {
  readonly pairs: Pairs;
  readonly participant: Participant;
}

/** The methods set these flags themselves. */
export const BUILT_IN_FLAGS = ['paginated', 'cursorPaginated', 'unordered'];
const MOST_STARTS = 100;
const ATTEMPTS = 8;

export const labelOf = (kind: 'block' | 'sifter', { name, owner }: Block): string =>
  `The ${kind} '${name}' of ${owner}`;

const siftersOf = (participant: Participant) =>
  resolutionsOf(participant)
    .flatMap(({ plan }) => plan.sifters)
    .filter(({ block }) => !block.criteria.some(({ key }) => BUILT_IN_FLAGS.includes(key)));

/** `first`, and further requests that together turn on every sifter that this caller can reach. */
export async function siftedStarts(
  specimen: Specimen,
  first: readonly Start[],
  values: Values,
  report: (error: unknown) => undefined,
): Promise<Start[]> {
  const { tally } = specimen;
  const found: (Start & { overrides?: object })[] = [...first];
  const seen = new Set<string>();
  for (const from of found) {
    for (const { block, ran } of siftersOf(from.participant)) {
      const label = labelOf('sifter', block);
      if (ran && !from.overrides) tally.tried(label);
      if (seen.has(`${label} ${block.run}`) || found.length >= MOST_STARTS) continue;
      seen.add(`${label} ${block.run}`);
      tally.miss(
        label,
        block.internal ? 'no client can turn it on; pass keys or overrides' : 'no request turned it on',
      );

      for (const added of turningOn(block, from.participant, values)) {
        const pairs = block.internal
          ? from.pairs
          : [...withoutParams(from.pairs, ...added.map(([name]) => name)), ...added];
        const overrides = block.internal ? { ...from.overrides, ...Object.fromEntries(added) } : from.overrides;
        const participant = await unlessRefused(open(specimen, pairs, overrides)).catch(report);
        const isOn =
          participant && siftersOf(participant).some((one) => one.ran && labelOf('sifter', one.block) === label);
        if (isOn) found.push({ pairs, participant, ...(overrides && { overrides }) });
      }
    }
  }
  return found.filter(({ overrides }) => !overrides);
}

/** A sifter that only the server can turn on gets no drawn requests, so its declarations are checked here. */
async function open(specimen: Specimen, pairs: Pairs, overrides: object | undefined) {
  specimen.tally.checks.declaration += 1;
  if (!overrides) return specimen.prepare(pairs);
  try {
    const participant = await specimen.prepare(pairs, overrides);
    await unlessRefused(
      specimen.ask(pairs, (query, flags) =>
        METHODS.page.call(query, { ...flags, overrides: { ...flags.overrides, ...overrides } }),
      ),
    );
    return participant;
  } catch (error) {
    if (!(error instanceof Breach) || error.finding.law !== 'declaration') return undefined;
    throw new Breach(
      'declaration',
      pairs,
      `with the overrides ${JSON.stringify(overrides)}, ${error.message}`,
      error.finding,
    );
  }
}

/** Params that may meet the criteria of a sifter. A sifter may declare by its value, so each choice gets a turn. */
function turningOn(block: Block, { offering }: Participant, values: Values): Pairs[] {
  const params = namedCriteria(block).flatMap((criterion) => {
    const isForAbsence = criterion.otherwise === 'exclude' && criterion.fits(undefined);
    return (isForAbsence ? [] : criterion.describe(offering.query)).map(({ name, schema }) => {
      const isSwitch = Object.keys(schema).length === 0 && block.run.length < 2;
      return {
        name,
        schema,
        choices: (isSwitch ? ['true'] : choicesOf(schema))?.filter((text) => criterion.fits(text)),
      };
    });
  });
  // A value from the server is trusted, so a guessed value would prove nothing.
  if (params.length === 0 || (block.internal && params.some(({ choices }) => !choices))) return [];
  const length = Math.max(...params.map(({ choices }) => choices?.length ?? ATTEMPTS));
  return Array.from({ length }, (_, at) =>
    params.flatMap(
      ({ name, schema, choices }): Pairs =>
        choices ? [[name, choices[at % choices.length] ?? '']] : values.draw(name, schema),
    ),
  );
}
