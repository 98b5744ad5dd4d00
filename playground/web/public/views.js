import { addressWith, currentParams, usersUrl, withoutPaging } from './address.js';
import { parseQueryString, toQueryString } from './client.js';
import { showChart, showCounts } from './controls.js';
import { all, dayOf, decimal, element, find, people } from './elements.js';
import { explained } from './request.js';

const SQL_TOKEN = /('(?:[^']|'')*'|`[^`]*`|\b(?:order by|left join|[a-z]+)\b)/;
const CLAUSES = ['from', 'left join', 'where', 'order by', 'limit'];

const numberCells = (...values) => values.map((value) => element('td', { className: 'number' }, value));

/** The page's address for a link of the API, which has the company in its path. */
function addressFor(link) {
  return `?${toQueryString({ company: currentParams().company, ...parseQueryString(link) })}`;
}

export function showAdvice(advice) {
  const itemFor = ({ sql, reason }) => element('li', {}, element('code', {}, sql), element('small', {}, reason));
  find('#advice ul').replaceChildren(...advice.map(itemFor));
  find('#advice').hidden = advice.length === 0;
}

/** Rows stay, dimmed, until the next ones come. Another company's rows go at once. */
export function showLoading(url, { keepRows }) {
  document.body.ariaBusy = 'true';
  find('#request').textContent = `GET ${url}`;
  find('#notice').textContent = '';
  find('#reset').href = addressFor('?');
  find('#export').href = usersUrl('/export', withoutPaging(currentParams()));
  if (keepRows) return;
  showErrors([]);
  showNoRows('Loading…');
}

function showNoRows(heading) {
  showCounts(undefined);
  find('#results').classList.add('no-rows');
  find('#summary').textContent = heading;
  for (const place of all('tbody, #sql, #trace')) place.replaceChildren();
}

export function showListing({ items, total, page, pages, facets, summary, months, links, sortLinks, sql, trace }) {
  showErrors([]);
  showCounts(facets);
  find('#results').classList.remove('no-rows');
  showChart(months);
  find('#summary').textContent = people(total);
  const { q, sort } = currentParams();
  Object.assign(find('#rank'), { hidden: !(q && sort), href: addressWith({ sort: undefined, direction: undefined }) });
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
    // A link that lost its `href` would also lose the focus.
    link.href = leadsAway ? addressFor(links[link.rel]) : addressWith({ page });
    link.ariaDisabled = String(!leadsAway);
  }
  find('#sql').replaceChildren(...sql.split(SQL_TOKEN).map(sqlToken));
  find('#trace').replaceChildren(...trace.split('\n').map(traceLine));
}

export function showProblem(problem) {
  const { status, title, issues } = problem;
  const isAboutCompany = status === 403 || status === 404;
  const message = status === 404 ? 'there is no such company' : explained(problem);
  showNoRows(status ? `${status} ${title}` : title);
  showErrors(issues ?? [{ param: isAboutCompany ? 'company' : '', message }]);
  if (isAboutCompany) find('#reset').href = '?company=1';
  find('#sql').textContent = status < 500 ? 'None ran.' : 'None finished.';
  find('#trace').textContent = message;
}

/** Shows each issue at its field, or above the table if no field has that param. */
function showErrors(issues) {
  const placeOf = ({ param }) => document.getElementById(`${param}-error`) ?? find('#problem');
  for (const place of all('main .error')) {
    const messages = issues.filter((issue) => placeOf(issue) === place).map(({ message }) => message);
    if (messages.length > 0) place.closest('details')?.setAttribute('open', '');
    place.textContent = messages.join('\n');
    const field = find(`[aria-describedby="${place.id}"]`);
    if (field) field.ariaInvalid = String(messages.length > 0);
  }
}

function rowFor({ id, name, email, role, department, city, projectCount, salary, createdAt }) {
  const href = `/person?${toQueryString({ company: currentParams().company, id })}`;
  return element(
    'tr',
    {},
    element('td', {}, element('strong', {}, element('a', { href }, name)), element('small', {}, email)),
    element('td', {}, element('span', { className: `role ${role}` }, role)),
    element('td', {}, department?.name ?? '—', element('div', { className: 'city' }, city ?? '')),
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
