// The address holds all state: a control changes the address, and the page shows what the API says to it.
import { addressWith, currentParams, usersUrl } from './address.js';
import { offerRoleChange } from './change-role.js';
import { parseQueryString, toQueryString } from './client.js';
import { showChoices, showCompanies, showControls } from './controls.js';
import { all, find } from './elements.js';
import { request } from './request.js';
import { showAdvice, showListing, showLoading, showProblem } from './views.js';

const TYPING_PAUSE = 250;

let pending = new AbortController();
/** The company whose choices and rows are on the page. */
let shownCompany;
/** The text field that made the newest entry of the history. More typing in that field replaces the entry. */
let typingIn;

async function load(pause = 0) {
  pending.abort();
  pending = new AbortController();
  const { signal } = pending;
  const params = currentParams();
  const url = usersUrl('', params);
  if (params.company !== shownCompany) shownCompany = undefined;

  showLoading(url, { keepRows: Boolean(shownCompany) });
  if (pause) await new Promise((resolve) => setTimeout(resolve, pause));
  const [{ data, problem }, choices] = await Promise.all([
    request(url, { signal }),
    !shownCompany && request(usersUrl('/choices'), { signal }),
  ]);
  if (signal.aborted) return;
  if (choices) showChoices(choices.data ?? {});
  if (choices.data) shownCompany = params.company;
  if (data) showListing(data);
  else showProblem(problem);
  document.body.ariaBusy = 'false';
}

/** The address changes at once, and only the request waits for a pause in typing. So no click or Back can lose text. */
function go(search, field) {
  if (field && field === typingIn) history.replaceState(null, '', search);
  else if (search !== location.search) history.pushState(null, '', search);
  typingIn = field;
  load(field && TYPING_PAUSE);
}

find('main').addEventListener('input', ({ target }) => {
  const { name, type, value } = target;
  const values = type === 'checkbox' ? all(`[name=${name}]:checked`).map((box) => box.value) : [value || undefined];
  const isTyped = ['text', 'search'].includes(type);
  go(addressWith({ [name]: values.length > 1 ? values : values[0] }), isTyped ? target : undefined);
  if (!isTyped) showControls();
});

find('#results').addEventListener('click', (event) => {
  const link = event.target.closest('a[href^="?"]');
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  if (link.ariaDisabled === 'true') return;
  // A link is as old as the last response, and a control may have changed since.
  const controls = link.id === 'reset' ? [] : all('main [name]').map(({ name }) => [name, currentParams()[name]]);
  go(`?${toQueryString({ ...parseQueryString(link.search), ...Object.fromEntries(controls) })}`);
  showControls();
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

offerRoleChange(load);
showCompanies((await request('/api/companies')).data ?? []);
showControls();
load();
showAdvice((await request('/api/index-advice')).data ?? []);
