// The address holds all state: a control changes the address, and the page shows what the API says to it.
import { toQueryString } from './client.js';
import {
  currentParams,
  showAdvice,
  showCompanies,
  showFields,
  showListing,
  showProblem,
  showRequest,
} from './views.js';

const TYPING_PAUSE = 250;
const UNREACHABLE = { title: 'The server does not answer. Is npm run serve running?' };

const form = document.querySelector('form');
let pending = new AbortController();
let typing;

async function get(url, signal) {
  try {
    const response = await fetch(url, { signal });
    return response.ok ? { data: await response.json() } : { problem: await response.json() };
  } catch {
    return { problem: UNREACHABLE };
  }
}

async function load() {
  pending.abort();
  pending = new AbortController();
  const { signal } = pending;
  const { company, ...params } = currentParams();
  const search = toQueryString(params);
  const url = `/api/companies/${encodeURIComponent(company)}/users${search && `?${search}`}`;

  document.body.ariaBusy = 'true';
  const { data, problem } = await get(url, signal);
  if (signal.aborted) return;
  showRequest(url);
  if (data) showListing(data);
  else showProblem(problem);
  document.body.ariaBusy = 'false';
}

function go(search) {
  if (search !== location.search) history.pushState(null, '', search);
  load();
}

/** Params that have no field, such as a group of filters typed into the address, stay. */
function apply(name) {
  const values = new FormData(form).getAll(name).filter((value) => value !== '');
  go(`?${toQueryString({ ...currentParams(), [name]: values.length > 1 ? values : values[0], page: undefined })}`);
}

function finishTyping() {
  if (!typing) return;
  const { name, timer } = typing;
  clearTimeout(timer);
  typing = undefined;
  apply(name);
}

form.addEventListener('input', ({ target: { name, type } }) => {
  if (typing?.name === name) clearTimeout(typing.timer);
  else finishTyping();
  if (['text', 'search'].includes(type)) typing = { name, timer: setTimeout(finishTyping, TYPING_PAUSE) };
  else apply(name);
});

document.querySelector('#results').addEventListener('click', (event) => {
  const link = event.target.closest('a[href]');
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  go(link.search);
  showFields();
});

addEventListener('popstate', () => {
  showFields();
  load();
});

showCompanies((await get('/api/companies')).data ?? []);
showFields();
load();
showAdvice((await get('/api/index-advice')).data ?? []);
