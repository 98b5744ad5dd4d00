// All text goes in as text nodes, so that no name or param is ever read as HTML.
import { parseQueryString, toQueryString } from './client.js';

const SQL_TOKEN = /('(?:[^']|'')*'|`[^`]*`|\b(?:order by|left join|[a-z]+)\b)/;
const CLAUSES = ['from', 'left join', 'where', 'order by', 'limit'];

const find = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const counted = new Intl.NumberFormat('en');
const decimal = new Intl.NumberFormat('en', { minimumFractionDigits: 2, maximumFractionDigits: 2 });

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const numberCells = (...values) => values.map((value) => element('td', { className: 'number' }, value));
const dayOf = (instant) => instant.slice(0, 10);

export function currentParams() {
  const params = parseQueryString(location.search);
  return { ...params, company: params.company || '1' };
}

/** What the address has for a control. A value with brackets, such as `role[not_eq]=admin`, fits none. */
const valuesOf = (name) => [currentParams()[name]].flat().filter((value) => typeof value === 'string');

/** The page's address for a link of the API, which has the company in its path. */
function addressFor(link) {
  return `?${toQueryString({ company: currentParams().company, ...parseQueryString(link) })}`;
}

export function showCompanies(companies) {
  find('#company').append(
    ...companies.map(({ id, name, active }) => new Option(active ? name : `${name} (suspended)`, id)),
  );
}

export function showAdvice(advice) {
  const itemFor = ({ sql, reason }) => element('li', {}, element('code', {}, sql), element('small', {}, reason));
  find('#advice ul').replaceChildren(...advice.map(itemFor));
  find('#advice').hidden = advice.length === 0;
}

export function showFields() {
  for (const field of all('.field [name]')) field.value = valuesOf(field.name)[0] ?? '';
}

export function showRequest(url) {
  find('#request').textContent = `GET ${url}`;
  find('#reset').href = addressFor('?');
}

export function showListing({ items, total, page, pages, facets, summary, links, sortLinks, sql, trace }) {
  showErrors([]);
  showFacets(facets);
  find('#results').classList.remove('refused');
  find('#summary').textContent = `${counted.format(total)} ${total === 1 ? 'person' : 'people'}`;
  find('#position').textContent = total > 0 ? `Page ${page} of ${pages}` : '';
  const nothing = element(
    'td',
    { colSpan: 6, className: 'empty' },
    total > 0 ? 'This page is empty.' : 'Nobody matches.',
  );
  find('tbody').replaceChildren(...(items.length > 0 ? items.map(rowFor) : [element('tr', {}, nothing)]));
  find('tfoot').replaceChildren(...(total > 0 ? footerFor(summary) : []));

  for (const heading of all('thead th')) {
    const { href, className, ariaSort } = sortLinks[heading.dataset.sort];
    heading.ariaSort = ariaSort;
    Object.assign(heading.firstElementChild, { href: addressFor(href), className });
  }
  for (const link of all('nav a')) {
    const leadsAway = links[{ first: 'prev', last: 'next' }[link.rel] ?? link.rel];
    if (leadsAway) link.href = addressFor(links[link.rel]);
    else link.removeAttribute('href');
  }
  find('#sql').replaceChildren(...sql.split(SQL_TOKEN).map(sqlToken));
  find('#trace').replaceChildren(...trace.split('\n').map(traceLine));
}

export function showProblem({ status, title, detail = title, issues }) {
  const isAboutCompany = status === 403 || status === 404;
  const message = status === 404 ? 'there is no such company' : detail;
  showErrors(issues ?? [{ param: isAboutCompany ? 'company' : '', message }]);
  showFacets({});
  find('#results').classList.add('refused');
  find('#summary').textContent = status ? `${status} ${title}` : 'No answer';
  find('tbody').replaceChildren();
  find('#sql').textContent = 'None ran.';
  find('#trace').textContent = detail;
}

/** Each at its field, or above the table if it has none. */
function showErrors(issues) {
  const placeOf = ({ param }) => document.getElementById(`${param}-error`) ?? find('#problem');
  for (const place of all('.error')) {
    const messages = issues.filter((issue) => placeOf(issue) === place).map(({ message }) => message);
    place.textContent = messages.join('\n');
    const field = find(`[aria-describedby="${place.id}"]`);
    if (field) field.ariaInvalid = String(messages.length > 0);
  }
}

/** Boxes are kept rather than made anew, so that none loses the focus or moves from under the pointer. */
function showFacets(facets) {
  for (const group of all('fieldset')) {
    const counts = facets[group.name] && new Map(facets[group.name].map(({ value, count }) => [value, count]));
    const chosen = valuesOf(group.name);
    const choices = group.querySelector('.choices');
    const boxes = () => [...choices.querySelectorAll('input')];
    for (const value of [...(counts?.keys() ?? []), ...chosen]) {
      if (!value || boxes().some((box) => box.value === value)) continue;
      const box = element('input', { type: 'checkbox', name: group.name, value });
      const choice = element('label', {}, box, element('span', {}, value), ' ', element('small', {}));
      choices.insertBefore(choice, boxes().find((other) => other.value > value)?.parentElement ?? null);
    }
    for (const box of boxes()) {
      box.checked = chosen.includes(box.value);
      box.parentElement.lastElementChild.textContent = counts ? counted.format(counts.get(box.value) ?? 0) : '';
    }
  }
}

function rowFor({ name, email, role, department, city, projectCount, salary, createdAt }) {
  return element(
    'tr',
    {},
    element('td', {}, element('strong', {}, name), element('small', {}, email)),
    element('td', {}, element('span', { className: `role ${role}` }, role)),
    element('td', {}, department ?? '—', element('div', { className: 'city' }, city ?? '')),
    ...numberCells(projectCount, decimal.format(salary), dayOf(createdAt)),
  );
}

/** The summary is of all rows that match, not of the page. */
function footerFor({ projectCount, salary, createdAt }) {
  const row = (title, ...values) =>
    element('tr', {}, element('th', { scope: 'row', colSpan: 3 }, title), ...numberCells(...values));
  return [
    row('Lowest of all matches', projectCount.min, decimal.format(salary.min), dayOf(createdAt.min)),
    row('Average', decimal.format(projectCount.avg), decimal.format(salary.avg), ''),
    row('Highest', projectCount.max, decimal.format(salary.max), dayOf(createdAt.max)),
  ];
}

function sqlToken(text) {
  if (!/^['a-z]/.test(text)) return text;
  const className = text.startsWith(`'`) ? 'literal' : CLAUSES.includes(text) ? 'keyword clause' : 'keyword';
  return element('span', { className }, text);
}

function traceLine(line) {
  const className = { '  +': 'ran', '  -': 'skipped' }[line.slice(0, 3)] ?? (line.endsWith(':') ? 'keyword' : '');
  return element('span', { className }, `${line}\n`);
}
