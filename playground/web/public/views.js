import { addressWith, currentParams, usersUrl, withoutPaging } from './address.js';
import { showChart } from './chart.js';
import { showChips } from './chips.js';
import { parseQueryString, toQueryString } from './client.js';
import { showCounts } from './controls.js';
import { all, dayOf, decimal, element, find, people } from './elements.js';
import { explained } from './request.js';
import { sqlNodes } from './sql.js';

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
  allowActions(false);
  find('#reset').href = addressFor('?');
  find('#export').href = usersUrl('/export', withoutPaging(currentParams()));
  if (keepRows) return;
  showErrors([]);
  showNoRows('Loading…');
}

/** The export and the bulk action take the address's filters, so they wait until the rows on the page match those. */
function allowActions(isAllowed) {
  for (const action of all('#export, #change-role')) action.ariaDisabled = String(!isAllowed);
}

function showNoRows(heading) {
  showChips();
  showCounts(undefined);
  find('#results').classList.add('no-rows');
  find('#summary').textContent = heading;
  for (const place of all('tbody, #sql, #trace')) place.replaceChildren();
}

export function showListing({ items, total, page, pages, facets, summary, months, links, sortLinks, sql, trace }) {
  showErrors([]);
  allowActions(true);
  showChips();
  showCounts(facets);
  find('#results').classList.remove('no-rows');
  showChart(months);
  find('#summary').textContent = people(total);
  const { q, sort } = currentParams();
  Object.assign(find('#rank'), {
    hidden: !(q && sort?.[0]),
    href: addressWith({ sort: undefined, direction: undefined }),
  });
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
  find('#sql').replaceChildren(...sqlNodes(sql));
  find('#trace').replaceChildren(...trace.split('\n').map(traceLine));
}

export function showProblem(problem) {
  const { status, title, issues } = problem;
  const isAboutCompany = status === 403 || status === 404;
  const message = status === 404 ? 'there is no such company' : explained(problem);
  showNoRows(status ? `${status} ${title}` : title);
  showErrors(issues ?? [{ param: isAboutCompany ? 'company' : '', message }]);
  // A field may be outside the window, so the reasons also stand where the rows would.
  find('#problem').textContent = issues?.map((issue) => issue.message).join('\n') ?? message;
  if (isAboutCompany) find('#reset').href = '?company=1';
  find('#sql').textContent = status < 500 ? 'None ran.' : 'None finished.';
  find('#trace').textContent = message;
}

/** A value that is still being typed leaves the rows where they are. */
export function showUnfinished(field, issues) {
  showErrors(issues);
  find('#notice').textContent = `The list waits for a valid “${field.labels[0].textContent}”: ${gistOf(issues[0])}.`;
}

/** A message up to its list of further forms. */
const gistOf = ({ message }) => message.split(/; |, or /)[0];

/** Shows each issue at its field. */
function showErrors(issues) {
  find('#problem').textContent = '';
  for (const place of all('#filters .error')) {
    const messages = issues.filter(({ param }) => `${param}-error` === place.id).map(gistOf);
    if (messages.length > 0) place.closest('details')?.setAttribute('open', '');
    place.textContent = messages.join('\n');
    const field = find(`[aria-describedby="${place.id}"]`);
    if (field) field.ariaInvalid = String(messages.length > 0);
  }
}

function rowFor({ id, name, email, role, department, city, projects, projectCount, salary, createdAt }) {
  const names = projects.map((project) => project.name).join(', ');
  const href = `/person?${toQueryString({ company: currentParams().company, id })}`;
  return element(
    'tr',
    {},
    element('td', {}, element('strong', {}, element('a', { href }, name)), element('small', {}, email)),
    element('td', {}, element('span', { className: `role ${role}` }, role)),
    element('td', {}, department?.name ?? '—', element('div', { className: 'city' }, city ?? '')),
    element(
      'td',
      { className: 'number' },
      element('span', {}, projectCount),
      element('div', { className: 'projects', title: names }, names),
    ),
    ...numberCells(decimal.format(salary), dayOf(createdAt)),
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

function traceLine(line) {
  const className = { '  +': 'ran', '  -': 'skipped' }[line.slice(0, 3)] ?? (line.endsWith(':') ? 'keyword' : '');
  return element('span', { className }, `${line}\n`);
}
