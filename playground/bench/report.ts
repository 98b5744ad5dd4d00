import { type Timing, timesAsLong } from './measure.js';

const rounded = (value: number) => Number(value.toPrecision(3)).toLocaleString('en', { maximumFractionDigits: 3 });
const percent = (share: number) => `±${Math.round(share * 100)}%`;

export const milliseconds = ({ median, spread }: Timing): string => `${rounded(median)} ${percent(spread)}`;
export const microseconds = ({ median, spread }: Timing): string => `${rounded(median * 1000)} µs ${percent(spread)}`;

export function ratio(one: Timing, other: Timing): string {
  const value = timesAsLong(one, other);
  return value < 10 ? value.toFixed(2) : rounded(value);
}

/** As Markdown, ready for docs/performance.md. */
export function printTable(title: string, heads: string[], lines: string[][]): void {
  const rows = [heads, heads.map(() => '---'), ...lines].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(['', `### ${title}`, '', ...rows].join('\n'));
}
