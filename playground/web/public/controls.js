// The controls that change the address: fields, the facets' boxes and the periods.
import { valuesOf } from './address.js';
import { setAxis, showPeriod } from './chart.js';
import { all, counted, element, find } from './elements.js';

/** How the address spells the choice of the rows without a value. */
const NONE = '(none)';

export function showCompanies(companies) {
  find('#company').append(
    ...companies.map(({ id, name, active }) => new Option(active ? name : `${name} (suspended)`, id)),
  );
}

export const companyName = (id) =>
  all('#company option').find(({ value }) => Number(value) === Number(id))?.text ?? `company ${id}`;

export function showControls() {
  for (const field of all('#filters .field [name]')) field.value = valuesOf(field.name)[0] ?? '';
  showPeriod();
}

/** The facets of the whole company, so that a choice is there even if no match has its value. */
export function showChoices({ facets = {}, months = [] }) {
  setAxis(months);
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
