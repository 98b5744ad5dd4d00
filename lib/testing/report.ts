import { inspect } from 'node:util';
import { type Pairs, writeUrl } from './url.js';

export type Law = 'declaration' | 'status' | 'paging' | 'filter' | 'tenant' | 'data';

/** One way in which a class breaks a law. */
export interface Finding {
  readonly law: Law;
  /** The shortest query string that was found to break the law, without a `?`. */
  readonly url: string;
  readonly message: string;
  /** The answer that the law calls for, and the answer that the class gave. */
  readonly expected: unknown;
  readonly actual: unknown;
}

export interface VerificationReport {
  readonly seed: number;
  /** The requests that were sent, with the examples and the malformed requests. */
  readonly requests: number;
  /** How many of the requests got a 400 or a 403. */
  readonly refused: number;
  /** How often each law was put to the test. A comparison of no rows with no rows does not count. */
  readonly checks: Readonly<Record<Law, number>>;
  /** One sentence for each thing that could not be tried. */
  readonly untried: readonly string[];
}

/**
 * A query class breaks at least one law.
 *
 * ```ts
 * if (error instanceof VerificationError) error.findings; // [{ law: 'paging', url: 'sort=luck', … }]
 * ```
 */
export class VerificationError extends Error {
  override readonly name = 'VerificationError';

  constructor(
    owner: string,
    readonly findings: readonly Finding[],
    readonly report: VerificationReport,
  ) {
    super([`${owner} fails verification with the seed ${report.seed}.`, ...findings.map(paragraphOf)].join('\n\n'));
  }
}

function paragraphOf({ law, url, message, expected, actual }: Finding): string {
  const shown = (answer: unknown) =>
    answer instanceof Error || typeof answer === 'string'
      ? String(answer)
      : inspect(answer, { depth: 5, maxArrayLength: 10, breakLength: Infinity, compact: true });
  const request = url ? `?${url}` : 'a request without params';
  return `The law '${law}', for ${request}: ${message}\n  expected: ${shown(expected)}\n  actual:   ${shown(actual)}`;
}

/** Ends a check, with what the check has found. */
export class Breach extends Error {
  readonly finding: Finding;

  constructor(law: Law, pairs: Pairs, message: string, answers: Pick<Finding, 'expected' | 'actual'>) {
    super(message);
    this.finding = { law, url: writeUrl(pairs), message, ...answers };
  }
}

/** What has been tried so far. */
export class Tally {
  requests = 0;
  refused = 0;
  readonly checks = { declaration: 0, status: 0, paging: 0, filter: 0, tenant: 0, data: 0 };
  readonly #gaps = new Map<string, string | undefined>();

  /** Notes that `topic` has not been tried, unless `tried` is called for it, before or after. */
  miss(topic: string, reason: string): void {
    if (!this.#gaps.has(topic) || this.#gaps.get(topic)) this.#gaps.set(topic, reason);
  }

  tried(topic: string): void {
    this.#gaps.set(topic, undefined);
  }

  get untried(): string[] {
    return [...this.#gaps].flatMap(([topic, reason]) => (reason ? `${topic}: ${reason}` : []));
  }
}
