// The people by month. Each bar is a radio button, so the chart is one tab stop, and the arrow keys move through it.
import { currentParams } from './address.js';
import { all, counted, element, find, people } from './elements.js';

const MONTH = new Intl.DateTimeFormat('en', { month: 'long', year: 'numeric', timeZone: 'UTC' });
export const monthName = (month) => MONTH.format(new Date(month));

/** The months of the whole company. Each keeps its place under any filter, so the axis has no gaps. */
let axis = [];

export function setAxis(months) {
  axis = months.map(({ month }) => month);
}

export function showPeriod() {
  for (const radio of all('[name=createdAt]')) radio.checked = radio.value === (currentParams().createdAt ?? '');
}

export function showChart(months) {
  const hadFocus = find('#months :focus')?.value;
  const counts = new Map(months.map(({ month, count }) => [month, count]));
  const highest = Math.max(1, ...counts.values());
  const shown = [...new Set([...axis, ...counts.keys()])].sort();
  find('#highest').textContent = counted.format(highest);
  find('#months').replaceChildren(...shown.map((month) => barFor(month, counts.get(month) ?? 0, highest)));
  all('#months input')
    .find(({ value }) => value === hadFocus)
    ?.focus();
  showPeriod();
}

function barFor(month, count, highest) {
  const title = `${monthName(month)}: ${people(count)}`;
  const radio = element('input', { type: 'radio', name: 'createdAt', value: month, ariaLabel: title });
  const bar = element('span', { ariaHidden: 'true' }, element('data', {}, count || ''));
  bar.style.height = `${(100 * count) / highest}%`;
  const tick = { '01': month.slice(0, 4), '04': 'Apr', '07': 'Jul', 10: 'Oct' }[month.slice(5)] ?? '';
  return element('label', { title }, radio, bar, element('small', {}, tick));
}
