// Every filter of the address as a chip, whether or not a control shows that filter.
import { currentParams, filtersOf } from './address.js';
import { monthName } from './chart.js';
import { toQueryString } from './client.js';
import { element, find } from './elements.js';

const LABELS = new Map(
  Object.entries({
    q: 'Search',
    role: 'Role',
    department: 'Department',
    project: 'Project',
    city: 'City',
    projectCount_gteq: 'Min. projects',
    salary_gteq: 'Salary at least',
    createdAt: 'Joined',
    createdAt_gteq: 'Joined since',
  }),
);

const periodName = (text) => (/^\d{4}-(0[1-9]|1[0-2])$/.test(text) ? monthName(text) : text.replaceAll('_', ' '));

function textOf(name, value) {
  const values = [value].flat();
  if (!LABELS.has(name) || values.some((one) => typeof one !== 'string')) {
    return decodeURIComponent(toQueryString({ [name]: value }));
  }
  const filled = values.filter(Boolean);
  return `${LABELS.get(name)}: ${(name === 'createdAt' ? filled.map(periodName) : filled).join(', ')}`;
}

/** A blank param filters nothing, and so is left out. */
export const describeFilters = (filters) =>
  Object.entries(filters)
    .filter(([, value]) => [value].flat().some((one) => typeof one !== 'string' || one.trim()))
    .map(([name, value]) => ({ name, text: textOf(name, value) }));

export function showChips() {
  const hadFocus = find('#chips :focus');
  const chipFor = ({ name, text }) =>
    element('button', { type: 'button', value: name, ariaLabel: `Remove ${text}` }, text);
  find('#chips').replaceChildren(...describeFilters(filtersOf(currentParams())).map(chipFor));
  if (hadFocus) (find('#chips button') ?? find('#reset')).focus();
}
