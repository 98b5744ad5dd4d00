import { type Timing, timesAsLong } from './measure.js';

const rounded = (value: number) => Number(value.toPrecision(3)).toLocaleString('en', { maximumFractionDigits: 3 });
const percent = (share: number) => `±${Math.round(share * 100)}%`;

export const milliseconds = ({ median, spread }: Timing): string => `${rounded(median)} ${percent(spread)}`;
export const withUnit = ({ median, spread }: Timing): string => `${rounded(median)} ms ${percent(spread)}`;

const shown = (ratio: number) => (ratio < 10 ? ratio.toFixed(2) : rounded(ratio));
export const ratio = (one: Timing, other: Timing): string => shown(timesAsLong(one, other));

export type Target = { atMost: number } | { atLeast: number };

interface Result {
  comparison: string;
  driver: string;
  what: string;
  figures: [string, string];
  ratio: number;
  target: Target | undefined;
}

const isMet = (ratio: number, target: Target) =>
  'atMost' in target ? ratio <= target.atMost : ratio >= target.atLeast;
const inWords = (target: Target) => ('atMost' in target ? `at most ${target.atMost}` : `at least ${target.atLeast}`);

/** Every ratio of a run, and whether it meets its target. */
export class Report {
  readonly #results: Result[] = [];

  add(result: Result): void {
    this.#results.push(result);
  }

  print(): void {
    for (const [comparison, results] of Map.groupBy(this.#results, (result) => result.comparison))
      printResults(comparison, results);
    const judged = this.#results.filter(({ target }) => target);
    const missed = judged.filter(({ ratio, target }) => target && !isMet(ratio, target));
    if (missed.length > 0) {
      printResults(
        'Missed targets',
        missed.map((result) => ({ ...result, what: `${result.comparison}: ${result.what}` })),
      );
    }
    console.log(`\n${judged.length - missed.length} of ${judged.length} targets are met.`);
  }
}

function printResults(title: string, results: readonly Result[]): void {
  const lines = results.map(({ what, driver, figures, ratio, target }) => {
    const verdict = target ? `${inWords(target)}: ${isMet(ratio, target) ? 'met' : 'MISSED'}` : '';
    return [what, driver, ...figures, shown(ratio), verdict];
  });
  printTable(title, ['Measure', 'Database', 'This', 'Against', 'Ratio', 'Target'], lines);
}

/** As Markdown, ready for docs/performance.md. */
export function printTable(title: string, heads: string[], lines: string[][]): void {
  const rows = [heads, heads.map(() => '---'), ...lines].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(['', `### ${title}`, '', ...rows].join('\n'));
}
