import type { Block } from '../declarations/kinds.js';
import { readClock, type SETTINGS, timeZoneOf } from '../declarations/settings.js';
import { InvalidParamsError, type ParamIssue } from '../errors.js';
import type { ComputeContext, Param } from '../params/criteria.js';
import { collect, issue } from '../params/refusal.js';
import { isPlainObject, type Params, paramAt } from '../params/values.js';
import { settled } from '../promises.js';
import { isRuledOut } from './calls.js';
import type { Findings } from './findings.js';

const INVALID = 'its params are invalid';
const RULED_OUT = 'its condition rules it out';

/** The outcome of comparing the criteria of one block or sifter with the params. */
export interface Match {
  readonly block: Block;
  /** The values for the block, if its criteria are met. */
  readonly values?: readonly unknown[];
  /** A param that is `required: 'empty'` is missing. */
  readonly empties?: boolean;
  /**
   * Problems with the block's params that were ignored, because `if` or `unless` turned the block off. The problems are
   * refused after all if the block is no longer turned off when its turn comes.
   */
  readonly excused?: readonly ParamIssue[] | 'empty';
  ran?: boolean;
  /** Set if the block has changed the scope's limit or offset. `readsParams` is true if it has read `query.params`. */
  limited?: { readonly readsParams: boolean };
  /** Why the block or sifter does not run. */
  reason?: string | undefined;
}

/**
 * The zone is read only once a date turns up, so that `describe()` needs no attributes. All contexts share this getter,
 * because a new getter for each request would make every read of the context slow.
 */
const TIME_ZONE = {
  enumerable: true,
  get(this: { readZone(): string }) {
    return this.readZone();
  },
};

/** The members of the context that only the plan can supply. */
type Origins = 'composed' | 'sources' | 'sourceOf' | 'isDeclared' | 'isCriterion' | 'criterionNames';

/** Matches criteria against params, and casts the values. */
export class Matcher {
  readonly #context: ComputeContext;

  constructor(
    private readonly query: object,
    private readonly findings: Findings,
    settings: ReturnType<typeof SETTINGS>,
    origins: Pick<ComputeContext, Origins>,
  ) {
    if (settings.now && !(origins.composed && findings.clock)) findings.clock = settings.now;
    let timeZone: string | undefined;
    const context: Omit<ComputeContext, 'timeZone'> & { readZone(): string } = {
      readZone() {
        timeZone ??= timeZoneOf(query, settings);
        return timeZone;
      },
      now() {
        findings.now ??= readClock(query, findings.clock);
        return new Date(findings.now);
      },
      weekStart: settings.weekStart,
      limits: settings.limits,
      trim: settings.trim,
      composed: origins.composed,
      sources: origins.sources,
      sourceOf: origins.sourceOf,
      isDeclared: origins.isDeclared,
      isCriterion: origins.isCriterion,
      criterionNames: origins.criterionNames,
      showAs(name, value) {
        // A block that takes the object in `page[…]` or `price[…]` must still get that object.
        const isTakenAsSent =
          [paramAt(origins.sources.sent, name)].flat().some(isPlainObject) && origins.isCriterion(name);
        if (!isTakenAsSent) findings.mainNames?.set(name, value);
      },
      showToGuards: (name, value) => findings.showToGuards?.(name, value),
      claim: (name) => void findings.claimed.add(name),
      refuseUnlessClaimed: (problem, { despiteDefault = false } = {}) =>
        void findings.suspected.push({ problem, despiteDefault }),
      // The findings of a host from an older copy of siftscope have no remedies.
      failUnlessRead: (override, remedy, { despiteSifters = false } = {}) =>
        void findings.remedies?.set(override, { remedy, despiteSifters }),
    };
    this.#context = Object.defineProperty(context as object as ComputeContext, 'timeZone', TIME_ZONE);
  }

  match(block: Block, params: Params): Match {
    if (block.read) return this.#matchBuiltIn(block, block.read);
    for (const { otherwise, fits, key, unmet } of block.criteria) {
      if (otherwise === 'exclude' && !fits(paramAt(params, key))) return { block, reason: unmet };
    }
    const values: unknown[] = [];
    const issues: ParamIssue[] = [];
    let missing: Param | undefined;

    for (const criterion of block.criteria) {
      const { key, otherwise } = criterion;
      const raw = criterion.compute ? this.#compute(criterion, block, issues) : paramAt(params, key);
      if (criterion.fits(raw)) values.push(collect(issues, () => criterion.cast(raw, key, this.#context)));
      else if (otherwise === 'refuse') issues.push(issue(key, 'required', 'is required'));
      else if (otherwise === 'empty') missing = criterion;
      else if (otherwise === 'run' || block.allowBlank) values.push(criterion.fallback?.(raw));
      else missing ??= criterion;
    }

    if (issues.length > 0) {
      if (isRuledOut(block, this.query)) return { block, reason: RULED_OUT, excused: issues };
      this.findings.report(issues);
      return { block, reason: INVALID };
    }
    if (!missing) return { block, values };
    if (missing.otherwise !== 'empty') return { block, reason: missing.unmet };
    if (isRuledOut(block, this.query)) return { block, reason: RULED_OUT, excused: 'empty' };
    return { block, reason: `${missing.unmet}, so the result is empty`, empties: true };
  }

  #matchBuiltIn(block: Block, read: NonNullable<Block['read']>): Match {
    try {
      const value = read(this.query, this.#context);
      return value === undefined ? { block, reason: block.criteria[0]?.unmet } : { block, values: [value] };
    } catch (error) {
      if (!(error instanceof InvalidParamsError)) throw error;
      this.findings.report(error.issues);
      return { block, reason: INVALID };
    }
  }

  #compute(criterion: Param, { owner }: Block, issues: ParamIssue[]): unknown {
    const value = collect(issues, () => criterion.compute?.(this.query, this.#context));
    return settled(value, owner, 'a computed param');
  }
}
