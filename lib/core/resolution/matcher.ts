import type { Block } from '../declarations/kinds.js';
import type { SETTINGS } from '../declarations/settings.js';
import type { ParamIssue } from '../errors.js';
import type { ComputeContext, Param } from '../params/criteria.js';
import { collect, issue } from '../params/refusal.js';
import { isPlainObject, type Params, paramAt } from '../params/values.js';
import { readClock, timeZoneOf } from './calendar.js';
import { isRuledOut, settled } from './calls.js';

const RULED_OUT = 'its condition rules it out';

/** The outcome of holding one block's or sifter's criteria against the params. */
export interface Match {
  readonly block: Block;
  /** The values for the block, if its criteria are met. */
  readonly values?: readonly unknown[];
  /** A param that is `required: 'empty'` is missing. */
  readonly empties?: boolean;
  /**
   * Bad or missing params that were let pass because the block's `if` or `unless` turned it off. They are refused after
   * all if the condition holds by the time the block's turn comes.
   */
  readonly excused?: readonly ParamIssue[] | 'empty';
  ran?: boolean;
  /** Why it does not run. */
  reason?: string | undefined;
}

/** What is known about the params of one resolution, and of the queries that are composed into it. */
export class Findings {
  /** The params that a computed param has read by itself. */
  readonly claimed = new Set<string>();
  /** Problems that stand only if nothing claims their param. */
  readonly suspected: { problem: ParamIssue; despiteDefault: boolean }[] = [];
  /** For each override that is a mistake if nothing reads it, what to do about that. */
  readonly remedies = new Map<string, { remedy: string; despiteSifters: boolean }>();
  /** What the client has sent under another name, as `limit` for `perPage`, by its main name. */
  readonly mainNames = new Map<string, unknown>();
  /** The setting `now` of the outermost query that has it. All queries go by one reading of that clock. */
  clock: (() => Date) | undefined;
  now: number | undefined;
  readonly #issues: ParamIssue[] = [];
  readonly #faultyParams = new Set<string>();

  /** Several blocks may read one param; the first that finds fault with it speaks for all. */
  report(issues: readonly ParamIssue[]): void {
    for (const problem of issues) if (!this.#faultyParams.has(problem.param)) this.#issues.push(problem);
    for (const { param } of issues) this.#faultyParams.add(param);
  }

  /** The reported problems, and the suspected ones whose param nothing declares. */
  issues(declaredKeys: (withDefaults: boolean) => ReadonlySet<string>): readonly ParamIssue[] {
    if (this.suspected.length > 0) {
      const [withoutDefaults, withDefaults] = [declaredKeys(false), declaredKeys(true)];
      for (const { problem, despiteDefault } of this.suspected) {
        if (!(despiteDefault ? withoutDefaults : withDefaults).has(problem.param)) this.report([problem]);
      }
    }
    return this.#issues;
  }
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

/** Matches criteria against params, and casts the values. */
export class Matcher {
  readonly #context: ComputeContext;

  constructor(
    private readonly query: object,
    private readonly findings: Findings,
    settings: ReturnType<typeof SETTINGS>,
    origins: Pick<
      ComputeContext,
      'composed' | 'sources' | 'sourceOf' | 'isDeclared' | 'isCriterion' | 'criterionNames'
    >,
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
      return { block, reason: 'its params are invalid' };
    }
    if (!missing) return { block, values };
    if (missing.otherwise !== 'empty') return { block, reason: missing.unmet };
    if (isRuledOut(block, this.query)) return { block, reason: RULED_OUT, excused: 'empty' };
    return { block, reason: `${missing.unmet}, so the result is empty`, empties: true };
  }

  #compute(criterion: Param, { owner }: Block, issues: ParamIssue[]): unknown {
    const value = collect(issues, () => criterion.compute?.(this.query, this.#context));
    return settled(value, owner, 'a computed param');
  }
}
