import { BASE_SCOPES, BLOCKS, type Block, CLOSINGS, GUARDS, HOOKS, type Hooks } from '../declarations/kinds.js';
import { declarationsOf } from '../declarations/registry.js';
import { DeclarationError, type ParamIssue, UndefinedScopeError } from '../errors.js';
import { flatMap } from '../flat-map.js';
import { parentsOf } from '../params/keys.js';
import type { ParamLayers } from '../params/layers.js';
import { refuseAll } from '../params/refusal.js';
import { asSent, translationOf } from '../params/translation.js';
import { paramAt } from '../params/values.js';
import { NarrowingScope, SCOPE_KIND } from '../scope.js';
import { callWithQuery, isRuledOut, isTrue, objection } from './calls.js';
import { blockChannel } from './events.js';
import { Findings } from './findings.js';
import type { Match } from './matcher.js';
import { nested } from './nesting.js';
import { Plan, type SentByMainName } from './plan.js';
import { Steps } from './steps.js';
import { refuseUnreadArguments } from './unread.js';

/** Makes the resolution of a query class that is composed into `host`. */
type Compose = (queryClass: object, host: Resolution) => Resolution;

/**
 * Sifters run before the casts, but only the casts tell that `limit` is an alias of `perPage`. If a sifter turns out to
 * take the main name of an alias, the first attempt calls `startOver`. The second attempt gets the `mainNames` that the
 * first attempt found.
 */
interface Attempt {
  readonly startOver?: (mainNames: SentByMainName) => void;
  readonly mainNames?: SentByMainName;
}

/** One pass from params to a scope, on a fork of the query. `run` lists its stages in order. */
export class Resolution {
  readonly name: string;
  readonly plan: Plan;
  readonly scope: NarrowingScope;
  readonly composed = new Map<Block, Resolution>();
  readonly meta: Record<string, unknown>;
  readonly steps: Steps;

  constructor(
    readonly query: object,
    layers: ParamLayers,
    private readonly compose: Compose,
    readonly host?: Resolution,
  ) {
    const declarations = declarationsOf(query.constructor);
    this.name = declarations.owner;
    this.scope = new NarrowingScope(declarations.view(SCOPE_KIND));
    this.meta = host?.meta ?? {};
    this.plan = new Plan(query, layers, host?.plan.findings ?? new Findings(), host !== undefined);
    this.steps = new Steps(query, this.name, this.plan, this.scope);
  }

  // A host from another copy of siftscope reads these two members.
  get haltedBy(): string | undefined {
    return this.steps.haltedBy;
  }

  get isEmptied(): boolean {
    return this.steps.isEmptied;
  }

  run(givenScope: unknown, { mainNames, startOver }: Attempt): void {
    nested(this.name, () => {
      this.prepare(mainNames);
      if (startOver && this.#siftsByMainName()) return startOver(this.plan.findings.mainNames);
      this.refuseBadParams();
      this.checkGuards();
      this.#narrow(givenScope);
      const parts = this.withParts();
      // A halt may have kept the block that reads an argument from running.
      if (!this.haltedBy) refuseUnreadArguments(this.name, [this.plan, ...parts.slice(1).map(({ plan }) => plan)]);
      for (const { plan, query } of parts) {
        for (const close of plan.declarations.view(CLOSINGS)) close(query, this.scope);
      }
    });
  }

  /** Defaults, sifters and casts, here and in every composed query. */
  prepare(mainNames?: SentByMainName): void {
    this.#sift(mainNames);
    // The meaning of a param name may depend on any query of the composition, so all queries sift before any casts.
    const plans = flatMap(this.withParts(), (part) => (#sift in part ? part.plan : []));
    this.#cast(plans);
    for (const plan of plans) plan.useMainNames();
  }

  #siftsByMainName(): boolean {
    if (this.plan.findings.mainNames.size === 0) return false;
    return this.withParts().some(
      (part) => #sift in part && part.plan.sifters.some(({ block }) => part.plan.takesMainName(block)),
    );
  }

  #sift(mainNames: SentByMainName | undefined): void {
    const { plan } = this;
    plan.addDefaults();
    for (const [key, { value, owner }] of this.host?.plan.layers.defaults ?? []) {
      plan.layers.addDefaults({ [key]: value }, owner);
    }
    plan.sift(mainNames);
    for (const block of plan.declarations.view(BLOCKS)) {
      if (!block.composes) continue;
      const part = this.compose(block.composes, this);
      this.composed.set(block, part);
      if (#sift in part) nested(this.name, () => part.#sift(mainNames));
    }
  }

  /** A composed query from another copy of siftscope lacks our private members, so it sifts and casts in one call. */
  #cast(together: readonly Plan[]): void {
    this.plan.cast(together);
    for (const part of this.composed.values()) {
      nested(this.name, () => (#cast in part ? part.#cast(together) : (part as Resolution).prepare()));
    }
  }

  refuseBadParams(): void {
    const { findings, layers } = this.plan;
    const issues = findings.issues((withDefaults) => this.#withParents(this.declaredKeys(withDefaults)));
    for (const problem of issues) this.#blameDefault(problem);
    const translation = translationOf(layers.given);
    refuseAll(translation ? asSent(issues, translation.sentAs) : issues);
  }

  /** An unknown name in a default, such as a sort that is not declared, is no fault of the client's. */
  #blameDefault({ param, code, message }: ParamIssue): void {
    if (code !== 'unknown') return;
    const [name = param] = parentsOf(param);
    for (const { plan } of this.withParts()) {
      const owner = plan.layers.sourceOf(name).startsWith('default') && plan.layers.defaults.get(name)?.owner;
      if (!owner) continue;
      const origin = owner === this.name ? '' : ` from ${owner}`;
      throw new DeclarationError(this.name, `its default${origin} names what the class does not declare: ${message}`);
    }
  }

  /**
   * Checks the guards of this query and of its composed queries. No block has run yet, so a halt cannot skip a guard.
   */
  checkGuards(): void {
    this.plan.forGuards(() => {
      for (const [position, { run, owner, violation }] of this.plan.declarations.view(GUARDS).entries()) {
        if (isTrue(callWithQuery(run, this.query, [], owner, 'a guard'), owner, 'a guard')) continue;
        const source = run.name || String(run).replace(/\s+/g, ' ').slice(0, 100);
        this.steps.violate(`${this.name}: guard ${position + 1} (${source})`, violation);
      }
    });
    this.steps.throwRejection();
    for (const part of this.composed.values()) part.checkGuards();
  }

  /** Runs a composed query on the scope of its host, which may be from another copy of siftscope. */
  apply(givenScope: unknown): unknown {
    this.#narrow(givenScope);
    return this.scope.value;
  }

  /** Base scopes, then the blocks inside their callbacks. */
  #narrow(givenScope: unknown): void {
    const { declarations, blocks } = this.plan;
    this.scope.advance(givenScope, this.name, 'the given scope');
    // A given scope replaces the base scopes of the classes, which come first in the list. Those of sifters still run.
    const replaced = this.scope.exists ? declarationsOf(this.query.constructor).view(BASE_SCOPES).length : 0;
    for (const [position, baseScope] of declarations.view(BASE_SCOPES).entries()) {
      if (position >= replaced || baseScope.isKept) this.steps.call(baseScope, 'a base scope', []);
    }
    if (!this.scope.exists) throw new UndefinedScopeError(this.name);

    if (this.lacksRequiredParam()) this.#refuse('empty');
    const blockHooks = declarations.view(HOOKS.block);
    this.steps.runInHooks(declarations.view(HOOKS.run), [], () => {
      for (const match of blocks) {
        if (this.haltedBy) break;
        if (match.values) this.#runBlock(match, match.values, blockHooks);
        else if (match.excused && !isRuledOut(match.block, this.query)) this.#refuse(match.excused);
      }
    });
    this.steps.throwRejection();
  }

  /** This resolution and the resolutions of its composed queries, at any depth. */
  withParts(): Resolution[] {
    if (this.composed.size === 0) return [this];
    const from = (one: Resolution): Resolution[] => [one, ...[...one.composed.values()].flatMap(from)];
    return from(this);
  }

  declaredKeys(withDefaults = true): Set<string> {
    const parts = [...this.composed.values()].flatMap((part) => [...part.declaredKeys(withDefaults)]);
    return new Set([...this.plan.declaredKeys(withDefaults), ...this.plan.findings.claimed, ...parts]);
  }

  /**
   * Whether a `required: 'empty'` param is missing. Composed queries count too, because a halt may skip their blocks.
   */
  lacksRequiredParam(): boolean {
    return this.plan.empties || [...this.composed.values()].some((part) => part.lacksRequiredParam());
  }

  /** Adds `price` to the declared names if a block reads `price[from]` and the client has sent that param. */
  #withParents(keys: Set<string>): Set<string> {
    const { findings, layers } = this.plan;
    const bracketed = [...keys].filter((key) => key.endsWith(']') && !findings.claimed.has(key));
    const sent = bracketed.filter((key) => paramAt(layers.effective, key) !== undefined);
    return new Set([...keys, ...sent.flatMap(parentsOf)]);
  }

  /** Ends the run because params are missing or bad. */
  #refuse(problem: NonNullable<Match['excused']>): void {
    const run = () => (problem === 'empty' ? this.steps.none() : refuseAll(problem));
    this.steps.call({ owner: this.name, run }, 'a required param', []);
  }

  #runBlock(match: Match, values: readonly unknown[], hooks: Hooks): void {
    const { block } = match;
    if (!block.isBuiltIn) this.scope.expose();
    match.reason = this.steps.during(undefined, () => objection(block, this.query, values));
    if (match.reason) return;

    const part = block.composes && this.composed.get(block);
    const step = part ? { owner: block.owner, run: () => part.apply(this.scope.value) } : block;
    const info = { name: block.name, owner: block.owner };
    const run = () => {
      match.ran = true;
      const { paramReads } = this.plan;
      this.steps.call(step, `the block '${block.name}'`, values);
      if (!part && !block.isBuiltIn && this.scope.hasNewLimit) {
        match.limited = { readsParams: this.plan.paramReads > paramReads };
      }
    };
    const traced = () => {
      run();
      return this.scope.value;
    };
    this.steps.runInHooks(hooks, [info], () => {
      if (blockChannel.hasSubscribers) blockChannel.traceSync(traced, { query: this.name, block: info, values });
      else run();
    });
    if (!match.ran && !this.haltedBy) match.reason = 'a callback skipped it';
  }
}
