import { checkOnlyDeclares } from '../declarations/arguments.js';
import {
  BLOCKS,
  type Block,
  type Callback,
  DEFAULTS,
  type Declared,
  SELF_CAST,
  SIFTERS,
} from '../declarations/kinds.js';
import { Declarations, declarationsOf, standInFor } from '../declarations/registry.js';
import { SETTINGS } from '../declarations/settings.js';
import { DeclarationError, type ParamIssue } from '../errors.js';
import { flatMap } from '../flat-map.js';
import type { Param } from '../params/criteria.js';
import { segmentsOf } from '../params/keys.js';
import type { ParamLayers } from '../params/layers.js';
import { problemsOf } from '../params/read.js';
import { isPlainObject, type Params, paramAt } from '../params/values.js';
import { withoutPromise } from '../promises.js';
import { callWithQuery, isRuledOut, objection } from './calls.js';
import type { Findings } from './findings.js';
import { type Match, Matcher } from './matcher.js';
import { explainedMisuseInSifter } from './misuse.js';

const MOST_SIFTERS = 10_000;

/** What the client has sent under an alias, by its main name. */
export type SentByMainName = ReadonlyMap<string, unknown>;

/** A function and not a member of `Plan`, because a plan may come from an older copy of siftscope. */
export const matchesOf = ({ sifters, blocks }: Plan): Match[] => [...sifters, ...blocks];

/** The criteria that name a param. A computed param has only a label. */
export const namedCriteria = ({ criteria }: Block): Param[] => criteria.filter(({ compute }) => !compute);

/** The first half of a resolution, in which no scope exists yet: defaults, then sifting, then casting. */
export class Plan {
  /** The declarations of the class, and of the sifters that apply. */
  readonly declarations: Declarations;
  readonly sifters: Match[] = [];
  /** In the order in which they run. */
  blocks: readonly Match[] = [];
  /** The flags and overrides that the application's code has read from `query.params`. */
  readonly readArguments = new Set<string>();
  /** How often `query.params` has been read. */
  paramReads = 0;
  #matching: { settings: object; matcher: Matcher } | undefined;
  #shown: { of: Params; params: Params } | undefined;
  /** The params in effect under their main names. Set after the casts, and only if the client has used an alias. */
  #byMainNames: Params | undefined;
  /** The plans of all queries of the composition, once every query has sifted. */
  #together: readonly Plan[] = [this];

  constructor(
    private readonly query: object,
    readonly layers: ParamLayers,
    readonly findings: Findings,
    private readonly composed: boolean,
  ) {
    const inherited = declarationsOf(query.constructor);
    this.declarations = new Declarations(inherited, inherited.owner, false);
  }

  /** The params in effect, as `query.params` shows them. */
  get params(): Params {
    this.paramReads += 1;
    const effective = this.#byMainNames ?? this.layers.effective;
    if (this.#shown?.of !== effective) this.#shown = { of: effective, params: this.#watchingArguments(effective) };
    return this.#shown.params;
  }

  addDefaults(defaults: readonly Declared<object>[] = this.declarations.view(DEFAULTS)): void {
    for (const { run, owner } of defaults) {
      const values =
        typeof run === 'function'
          ? withoutPromise(
              callWithQuery(run as Callback, this.query, [], owner, 'defaults'),
              owner,
              'defaults',
              Infinity,
            )
          : run;
      if (!isPlainObject(values)) throw new DeclarationError(owner, 'defaults must return a plain object');
      this.layers.addDefaults(values, owner);
    }
  }

  /** Runs the sifters, one level of nesting at a time. All sifters of a level are matched before any of them runs. */
  sift(mainNames?: SentByMainName): void {
    const { declarations } = this;
    this.findings.report(problemsOf(this.layers.given));
    let standIn: object | undefined;
    for (let level = declarations.view(SIFTERS); level.length > 0; level = declarations.take(SIFTERS)) {
      const matcher = this.#matcher();
      const params = mainNames ? this.layers.withSent(mainNames) : this.layers.effective;
      const matches = level.map((sifter) => this.#matchSifter(matcher, sifter, params));
      if (this.sifters.push(...matches) > MOST_SIFTERS) {
        throw new DeclarationError(this.query.constructor.name, 'its sifters nest without end; stop the recursion');
      }
      for (const { block, values = [], ran } of matches) {
        if (!ran) continue;
        standIn ??= standInFor(this.query.constructor, declarations);
        const owner = `${block.owner} > ${block.name}`;
        try {
          const returned = declarations.whileSifting(owner, () => block.run(standIn, ...values));
          checkOnlyDeclares(returned, owner, 'the sifter');
        } catch (error) {
          throw explainedMisuseInSifter(error, block.run, owner);
        }
        this.addDefaults(declarations.take(DEFAULTS));
      }
    }
  }

  cast(together: readonly Plan[]): void {
    this.#together = together;
    this.findings.report(this.issues);
    const matcher = this.#matcher();
    this.blocks = this.declarations.view(BLOCKS).map((block) => matcher.match(block, this.layers.effective));
  }

  /** Only casting tells which names are aliases, so the blocks that take a main name are matched a second time. */
  useMainNames(): void {
    const { mainNames } = this.findings;
    if (!mainNames?.size) return;
    const params = this.layers.withSent(mainNames);
    const matcher = this.#matcher();
    this.#byMainNames = params;
    this.blocks = this.blocks.map((match) =>
      this.takesMainName(match.block) ? matcher.match(match.block, params) : match,
    );
  }

  /** Calls `check` with each set of values that only guards see, and last with the params in effect. */
  forGuards(check: () => void): void {
    const { mainNames, forGuards = [] } = this.findings;
    const inEffect = this.#byMainNames;
    for (const values of forGuards) {
      this.#byMainNames = this.layers.withSent(new Map([...mainNames, ...values]));
      check();
    }
    this.#byMainNames = inEffect;
    check();
  }

  takesMainName({ criteria }: Block): boolean {
    return criteria.some(({ key, compute }) => !compute && this.findings.mainNames.has(key));
  }

  /**
   * Input that could not be read, and values that do not have the type of their default. A filter casts its own params.
   */
  get issues(): ParamIssue[] {
    const { layers } = this;
    const isSelfCast = (name: string) => this.#isSelfCast(name, paramAt(layers.given, name));
    const unreadable = new Set(problemsOf(layers.given));
    return layers.issues.filter((problem) => unreadable.has(problem) || !isSelfCast(problem.param));
  }

  /** Whether a param that is `required: 'empty'` is missing. */
  get empties(): boolean {
    return this.sifters.some((match) => match.empties) || this.blocks.some((match) => match.empties);
  }

  /** The params that the criteria of sifters and blocks name and, if `withDefaults`, those that have a default. */
  *declaredKeys(withDefaults: boolean): Iterable<string> {
    if (withDefaults) yield* this.layers.defaults.keys();
    for (const { block } of matchesOf(this)) for (const { key } of namedCriteria(block)) yield key;
  }

  /** Records each read of a flag or override that no criterion names. Such a read shows that the name is no mistake. */
  #watchingArguments(params: Params): Params {
    const isNamed = (name: string) =>
      [SIFTERS, BLOCKS].some((registry) =>
        this.declarations.view(registry).some(({ criteria }) => criteria.some(({ key }) => key === name)),
      );
    const unnamed = Object.keys(this.layers.sources.overrides).filter((name) => !isNamed(name));
    if (unnamed.length === 0) return params;
    const watched = { ...params };
    for (const name of unnamed) {
      const get = () => {
        this.readArguments.add(name);
        return params[name];
      };
      Object.defineProperty(watched, name, { get });
    }
    return Object.freeze(watched);
  }

  #matcher(): Matcher {
    const { composed, layers } = this;
    const settings = this.declarations.view(SETTINGS);
    if (this.#matching?.settings === settings) return this.#matching.matcher;
    const hasName = (plan: Plan, name: string) =>
      plan.#criteriaFor(name).length > 0 || plan.layers.defaults.has(name) || plan.#isSelfCast(name);
    const takesAnyValue = ({ otherwise }: Param) => otherwise !== 'exclude';
    const matcher = new Matcher(this.query, this.findings, settings, {
      composed,
      sources: layers.sources,
      sourceOf: (name) => layers.sourceOf(name),
      isCriterion: (name) => this.#together.some((plan) => plan.#criteriaFor(name).some(takesAnyValue)),
      isDeclared: (name) => this.#together.some((plan) => hasName(plan, name)),
      criterionNames: () => this.#together.flatMap((plan) => plan.#offeredCriteria()),
    });
    this.#matching = { settings, matcher };
    return matcher;
  }

  #blocksAndSifters(): Block[] {
    return [...this.declarations.view(BLOCKS), ...this.sifters.map(({ block }) => block)];
  }

  #offeredCriteria(): string[] {
    const offered = this.#blocksAndSifters().filter((block) => !block.internal && !isRuledOut(block, this.query));
    return offered.flatMap(namedCriteria).map(({ key }) => segmentsOf(key)[0] ?? key);
  }

  #criteriaFor(name: string): Param[] {
    return flatMap(this.#blocksAndSifters(), namedCriteria).filter(({ key }) => key === name);
  }

  #isSelfCast(name: string, sent?: unknown): boolean {
    const { declarations } = this;
    return declarations.view(SELF_CAST).some((reads) => reads(name, (registry) => declarations.view(registry), sent));
  }

  #matchSifter(matcher: Matcher, sifter: Block, params: Params): Match {
    const match = matcher.match(sifter, sifter.internal ? this.layers.internal : params);
    if (match.values) match.reason = objection(sifter, this.query, match.values);
    else if (sifter.internal) match.reason += ' (it answers only to resolvedScope)';
    match.ran = match.reason === undefined;
    return match;
  }
}
