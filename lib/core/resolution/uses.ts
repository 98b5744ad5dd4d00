import { BASE_SCOPES } from '../declarations/kinds.js';
import type { ParamSources } from '../params/criteria.js';
import type { Match } from './matcher.js';
import { matchesOf, namedCriteria } from './plan.js';
import { withPartsThatRan } from './report.js';
import type { Resolution } from './resolution.js';
import type { Steps } from './steps.js';

type BySource = Readonly<Record<'sent' | 'overrides', ReadonlySet<string>>>;

/**
 * How a finished resolution has used each param. A bulk write needs this record, because it must not ignore a param.
 */
export interface ParamUses {
  readonly sources: ParamSources;
  /** The params as the constructor got them. Only here can a value be `undefined`. */
  readonly input: unknown;
  /** The params in the criteria of all blocks and sifters. */
  readonly named: ReadonlySet<string>;
  /** The params in the criteria of the blocks and sifters that ran. */
  readonly taken: BySource;
  /** The params that something reads without a criterion: a computed param, or a block through `params`. */
  readonly read: BySource;
  /** Whether `none()` has left no row. The blocks that were skipped then make no difference. */
  readonly isEmptied: boolean;
  /** Whether a flag or an override has replaced the client's param. */
  isCalled(param: string): boolean;
  /** Throws what the casts have found. A finished resolution has done so already, but a prepared fork has not. */
  refuseBad(): void;
  /**
   * The params that have run a block, or a sifter that chooses rows. Such a sifter has declared a block that ran, a base
   * scope, a default or one of `rules`.
   */
  choosingRows(rules: readonly { readonly owner: string }[]): ReadonlySet<string>;
  /** The blocks that have changed the scope's limit or offset so far. */
  limitingBlocks(): LimitingBlock[];
  /** A block, a callback or a base scope that has read `params` and changed the limit or the offset. */
  readonly limitedFromParams: Steps['limitedFromParams'];
}

export interface LimitingBlock {
  readonly name: string;
  readonly owner: string;
  /** The params in the criteria of the block, and of the sifters that have declared the block. */
  readonly named: ReadonlySet<string>;
  readonly readsParams: boolean;
}

export function paramUses(resolution: Resolution, input: unknown): ParamUses {
  const { layers, findings } = resolution.plan;
  const parts = resolution.withParts();
  const isEmptied = parts.some((part) => part.isEmptied);
  const all = matchesIn(parts);
  const ran = isEmptied
    ? all.filter(({ values }) => values)
    : matchesIn(withPartsThatRan(resolution)).filter((match) => match.ran);
  const read = [...findings.claimed, ...parts.flatMap(({ plan }) => [...plan.layers.defaults.keys()])];
  return {
    sources: layers.sources,
    input,
    named: paramsOf(all),
    taken: { sent: paramsOf(ran.filter(({ block }) => !block.internal)), overrides: paramsOf(ran) },
    read: {
      sent: new Set(read),
      overrides: new Set([...read, ...parts.flatMap(({ plan }) => [...(plan.readArguments ?? [])])]),
    },
    isEmptied,
    isCalled: (param) => layers.isCalled(param),
    refuseBad: () => resolution.refuseBadParams(),
    choosingRows(rules) {
      const sifters = new Set(parts.flatMap(({ plan }) => plan.sifters));
      const declared = [
        ...ran.flatMap((match) => (sifters.has(match) ? [] : [match.block])),
        ...parts.flatMap(({ plan }) => [...plan.declarations.view(BASE_SCOPES), ...plan.layers.defaults.values()]),
        ...rules,
      ];
      const choosesRows = (sifter: Match) => declared.some((declaration) => isDeclaredIn(sifter, declaration));
      return paramsOf(ran.filter((match) => isEmptied || !sifters.has(match) || choosesRows(match)));
    },
    // A part from another copy of siftscope may have no steps.
    limitedFromParams: parts.map(({ steps }) => steps?.limitedFromParams).find(Boolean),
    limitingBlocks: () =>
      all.flatMap((match) => {
        const { block, limited } = match;
        if (!limited) return [];
        const named = paramsOf([match, ...all.filter((sifter) => sifter.ran && isDeclaredIn(sifter, block))]);
        return { name: block.name, owner: block.owner, named, ...limited };
      }),
  };
}

const isDeclaredIn = ({ block: sifter }: Match, { owner }: { readonly owner: string }): boolean =>
  `${owner} > `.startsWith(`${sifter.owner} > ${sifter.name} > `);

const matchesIn = (parts: readonly Resolution[]): Match[] => parts.flatMap(({ plan }) => matchesOf(plan));

/** A criterion may spell a list as `ids[]`. */
const paramsOf = (matches: readonly Match[]): Set<string> =>
  new Set(matches.flatMap(({ block }) => namedCriteria(block)).map(({ key }) => key.replace(/\[\]$/, '')));
