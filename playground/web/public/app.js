// The address holds all state: a control changes the address, and the page shows what the API says to it.
import { addressWith, currentParams, filtersOf, usersUrl } from './address.js';
import { offerRoleChange } from './change-role.js';
import { parseQueryString, toQueryString } from './client.js';
import { showChoices, showCompanies, showControls } from './controls.js';
import { all, find } from './elements.js';
import { request } from './request.js';
import { showAdvice, showListing, showLoading, showProblem, showUnfinished } from './views.js';

const TYPING_PAUSE = 250;

let pending = new AbortController();
/** The company whose choices and rows are on the page. */
let shownCompany;
/** The number of people in the list on the page, if there is a list. */
let shownTotal;
/** The text field that made the newest entry of the history. More typing in that field replaces the entry. */
let typingIn;

/** `field` is the text field in which the user is typing, if any. */
async function load(field) {
  pending.abort();
  pending = new AbortController();
  const { signal } = pending;
  const params = currentParams();
  const url = usersUrl('', params);
  if (params.company !== shownCompany) [shownCompany, shownTotal] = [];

  showLoading(url, { keepRows: Boolean(shownCompany) });
  if (field) await new Promise((resolve) => setTimeout(resolve, TYPING_PAUSE));
  const [{ data, problem }, choices] = await Promise.all([
    request(url, { signal }),
    !shownCompany && request(usersUrl('/choices', { company: params.company }), { signal }),
  ]);
  if (signal.aborted) return;
  if (choices) showChoices(choices.data ?? {});
  if (choices.data) shownCompany = params.company;
  const isUnfinished = shownTotal !== undefined && problem?.issues?.every(({ param }) => param === field?.name);
  if (data) showListing(data);
  else if (isUnfinished) showUnfinished(field, problem.issues);
  else showProblem(problem);
  if (!isUnfinished) shownTotal = data?.total;
  document.body.ariaBusy = 'false';
}

/** The address changes at once, and only the request waits for a pause in typing. So no click or Back can lose text. */
function go(search, field) {
  if (field && field === typingIn) history.replaceState(null, '', search);
  else if (search !== location.search) history.pushState(null, '', search);
  typingIn = field;
  load(field);
}

find('main').addEventListener('input', ({ target }) => {
  const { name, type, value } = target;
  const values = type === 'checkbox' ? all(`[name=${name}]:checked`).map((box) => box.value) : [value || undefined];
  const isTyped = ['text', 'search'].includes(type);
  go(addressWith({ [name]: values.length > 1 ? values : values[0] }), isTyped ? target : undefined);
  if (!isTyped) showControls();
});

find('#chips').addEventListener('click', ({ target }) => {
  if (!target.matches('button')) return;
  go(addressWith({ [target.value]: undefined }));
  showControls();
});

// Unlike a disabled button, a control with `aria-disabled` keeps the focus.
find('#results').addEventListener(
  'click',
  (event) => {
    if (!event.target.closest('[aria-disabled=true]')) return;
    event.preventDefault();
    event.stopPropagation();
  },
  { capture: true },
);

find('#results').addEventListener('click', (event) => {
  const link = event.target.closest('a[href^="?"]');
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  // A link is as old as the last response, and a filter may have changed since.
  const linked = parseQueryString(link.search);
  for (const name of Object.keys(filtersOf(linked))) linked[name] = undefined;
  go(`?${toQueryString({ ...linked, ...(link.id !== 'reset' && filtersOf(currentParams())) })}`);
  showControls();
  // The links to other pages are below the rows, and a new page is read from its top.
  if (link.rel && find('table').getBoundingClientRect().top < 0) find('table').scrollIntoView();
});

addEventListener('popstate', () => {
  typingIn = undefined;
  showControls();
  load();
});

// In one column, open filters would push the results below the first screen.
const isWide = matchMedia('(width >= 56rem)');
isWide.onchange = () => find('details').toggleAttribute('open', isWide.matches);
isWide.onchange();

offerRoleChange({ total: () => shownTotal, reload: load });
showCompanies((await request('/api/companies')).data ?? []);
showControls();
load();
showAdvice((await request('/api/index-advice')).data ?? []);
