import type { ParamIssue } from '../errors.js';

/** What is known about the params of one resolution, and of the queries that are composed into it. */
export class Findings {
  /** The params that a computed param has read by itself. */
  readonly claimed = new Set<string>();
  /** Problems that are reported only if no declaration reads their param. */
  readonly suspected: { problem: ParamIssue; despiteDefault: boolean }[] = [];
  /** For each override that is a mistake if nothing reads it: the remedy for the error message. */
  readonly remedies = new Map<string, { remedy: string; despiteSifters: boolean }>();
  /** The values that the client has sent under an alias, by main name. `limit=5` is kept under `perPage`. */
  readonly mainNames = new Map<string, unknown>();
  /** The guards run once more for each of these sets of values. A name that has several values is in several sets. */
  readonly forGuards: Map<string, unknown>[] = [];
  /** The setting `now` of the outermost query that has this setting. All queries share one reading of the clock. */
  clock: (() => Date) | undefined;
  now: number | undefined;
  readonly #issues: ParamIssue[] = [];
  readonly #faultyParams = new Set<string>();

  showToGuards(name: string, value: unknown): void {
    const values = this.forGuards.find((one) => !one.has(name));
    if (values) values.set(name, value);
    else this.forGuards.push(new Map([[name, value]]));
  }

  /** Several blocks may read one param. Only the first report about each param is kept. */
  report(issues: readonly ParamIssue[]): void {
    for (const problem of issues) if (!this.#faultyParams.has(problem.param)) this.#issues.push(problem);
    for (const { param } of issues) this.#faultyParams.add(param);
  }

  /** The reported problems, and each suspected problem whose param is not declared. */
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
