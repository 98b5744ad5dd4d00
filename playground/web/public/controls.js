// The controls that change the address: fields, the facets' boxes, the periods and the chart's bars.
import { currentParams, valuesOf } from './address.js';
import { all, counted, element, find, people } from './elements.js';

/** How the address spells the choice of the rows without a value. */
const NONE = '(none)';
const monthName = new Intl.DateTimeFormat('en', { month: 'long', year: 'numeric', timeZone: 'UTC' });

export function showCompanies(companies) {
  find('#company').append(
    ...companies.map(({ id, name, active }) => new Option(active ? name : `${name} (suspended)`, id)),
  );
}

export function showControls() {
  for (const field of all('#filters .field [name]')) field.value = valuesOf(field.name)[0] ?? '';
  showPeriod();
}

function showPeriod() {
  for (const radio of all('[name=createdAt]')) radio.checked = radio.value === (currentParams().createdAt ?? '');
}

/** The facets of the whole company, so that a choice is there even if no match has its value. */
export function showChoices(facets) {
  for (const group of all('fieldset')) {
    const values = (facets[group.name] ?? []).map(({ value }) => value).sort(byName);
    group.querySelector('.choices').replaceChildren(...values.map((value) => choiceFor(group.name, value ?? NONE)));
  }
}

const byName = (one, other) => (one === null) - (other === null) || one.localeCompare(other);

function choiceFor(name, value) {
  const box = element('input', { type: 'checkbox', name, value });
  return element('label', {}, box, element('span', {}, value), ' ', element('small', {}));
}

/** Boxes are kept rather than made anew, so that none loses the focus or moves from under the pointer. */
export function showCounts(facets) {
  for (const group of all('fieldset')) {
    const counts = facets && new Map(facets[group.name].map(({ value, count }) => [value ?? NONE, count]));
    // The server reads an enum's values in any case, and splits them at commas. It does neither with text.
    const split = (value) => ('enum' in group.dataset ? value.toLowerCase().split(/\s*,\s*/) : value);
    const chosen = valuesOf(group.name).flatMap(split);
    const boxes = () => [...group.querySelectorAll('input')];
    for (const value of [...(counts?.keys() ?? []), ...chosen]) {
      if (!value || boxes().some((box) => box.value === value)) continue;
      group.querySelector('.choices').append(choiceFor(group.name, value));
    }
    for (const box of boxes()) {
      box.checked = chosen.includes(box.value);
      box.parentElement.lastElementChild.textContent = counts ? counted.format(counts.get(box.value) ?? 0) : '';
    }
    group.hidden = boxes().length === 0;
  }
  const inUse = all('details input').filter(({ type, checked, value }) => (type === 'checkbox' ? checked : value));
  find('summary').textContent = inUse.length > 0 ? `Filters (${inUse.length} in use)` : 'Filters';
}

/** Each bar is a radio button, so the chart is one tab stop, and the arrow keys move through the months. */
export function showChart(months) {
  const hadFocus = find('#months :focus')?.value;
  const highest = Math.max(...months.map(({ count }) => count));
  find('#months').replaceChildren(...months.map((month) => barFor(month, highest)));
  all('#months input')
    .find(({ value }) => value === hadFocus)
    ?.focus();
  showPeriod();
}

function barFor({ month, count }, highest) {
  const title = `${monthName.format(new Date(month))}: ${people(count)}`;
  const radio = element('input', { type: 'radio', name: 'createdAt', value: month, ariaLabel: title });
  const bar = element('span', {});
  bar.style.height = `${(100 * count) / highest}%`;
  const tick = { '01': month.slice(0, 4), '04': 'Apr', '07': 'Jul', 10: 'Oct' }[month.slice(5)] ?? '';
  return element('label', { title }, radio, bar, element('small', {}, tick));
}
