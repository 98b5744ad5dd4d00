// The bulk action: count the rows, ask, and send the number along with the change.
import { currentParams, filtersOf, usersUrl } from './address.js';
import { describeFilters } from './chips.js';
import { companyName } from './controls.js';
import { find, people } from './elements.js';
import { explained, request } from './request.js';

const dialog = find('dialog');

/**
 * The action that the dialog is about. Its company and filters are fixed when the dialog opens, so no later change of
 * the address can redirect it. `count` is set only while the dialog shows that number and waits for an answer.
 */
let action;

function show({ heading, warning = '', button = '', isSending = false }) {
  find('#question').textContent = heading;
  find('#refusal').textContent = warning;
  Object.assign(find('#confirm'), { textContent: button, hidden: !button });
  // A change that is on its way cannot be called back, so the dialog does not offer to.
  for (const control of dialog.querySelectorAll('button, select')) control.disabled = isSending;
  dialog.setAttribute('closedby', isSending ? 'none' : 'closerequest');
  action.isSending = isSending;
  // Never the button that confirms: a key that is still held would agree to a number that the user has not read.
  if (!isSending) find('#new-role').focus();
}

/** `refusal` says why the question is asked again. */
async function ask(refusal = '') {
  const asked = action;
  asked.count = undefined;
  show({ heading: 'Counting…', warning: refusal });
  const { data, problem } = await request(usersUrl('/count', asked.params));
  if (asked !== action || !dialog.open) return;
  if (problem) {
    const warning = `${refusal}\n${explained(problem)}`.trim();
    return show({ heading: 'The people could not be counted', warning, button: 'Count again' });
  }
  const { count } = data;
  const isOutdated = !refusal && count !== asked.listed;
  const warning = isOutdated
    ? `The list showed ${people(asked.listed)}, but the filters now match ${people(count)}.`
    : refusal;
  if (isOutdated) asked.list.reload();
  if (count === 0) return show({ heading: 'Nobody to change', warning });
  asked.count = count;
  show({ heading: `Change the role of ${people(count)}?`, warning, button: `Change ${people(count)}` });
}

async function change() {
  const { params, count, company, list } = action;
  const role = find('#new-role').value;
  show({ heading: `Changing the role of ${people(count)}…`, button: 'Changing…', isSending: true });
  const { data, problem } = await request(usersUrl('/change-role', params), {
    method: 'POST',
    headers: { 'Content-Type': 'application/json' },
    body: JSON.stringify({ role, expect: count }),
  });
  if (data) return finish(`Changed the role of ${people(data.changed)} at ${company} to ${role}.`);
  // The API changes all rows or none, also at its time limit. Without its own refusal, nobody knows which happened.
  if (!(problem.status < 500 || problem.status === 503)) {
    return finish(`The server did not confirm the change at ${company}. It may have been made, so check the list.`);
  }
  const reason =
    problem.status === 409 ? `You agreed to ${people(count)}, but the matches have changed since.` : explained(problem);
  if (action.hasLeft) return finish(`Nothing was changed at ${company}. ${reason}`);
  list.reload();
  await ask(`Nothing was changed. ${reason}`);
}

function finish(outcome) {
  action.isSending = false;
  dialog.close();
  action.list.reload();
  find('#notice').textContent = outcome;
}

/** `list.total()` is the number of people that the page shows, and `list.reload()` reads them again. */
export function offerRoleChange(list) {
  find('#change-role').addEventListener('click', () => {
    const { company } = currentParams();
    const filters = filtersOf(currentParams());
    action = { list, listed: list.total(), params: { company, ...filters }, company: companyName(company) };
    const conditions = describeFilters(filters).map(({ text }) => text);
    find('#scope').textContent = [
      `Company: ${action.company}`,
      ...(conditions[0] ? conditions : ['No filter: everyone']),
    ].join('\n');
    dialog.showModal();
    ask();
  });
  find('#cancel').addEventListener('click', () => dialog.close());
  // After a 409, the second half of a double click would agree to a number that the user has not seen.
  find('#confirm').addEventListener('click', (event) => event.detail > 1 && event.preventDefault());
  // For a browser without `closedby`.
  dialog.addEventListener('cancel', (event) => action.isSending && event.preventDefault());
  addEventListener('popstate', () => {
    if (action?.isSending) action.hasLeft = true;
    else dialog.close();
  });
  dialog.addEventListener('submit', (event) => {
    event.preventDefault();
    if (action.count) change();
    else ask();
  });
}
