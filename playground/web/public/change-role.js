// The bulk action: count the rows, ask, and send the number along with the change.
import { currentParams, usersUrl, withoutPaging } from './address.js';
import { find, people } from './elements.js';
import { explained, request } from './request.js';

const dialog = find('dialog');
/** The params and the number of the question that is open. */
let asked;

async function ask(params, refusal = '') {
  const { data, problem } = await request(usersUrl('/count', params));
  asked = data?.count > 0 ? { params, count: data.count } : undefined;
  find('#question').textContent = asked ? `Change the role of ${people(asked.count)}?` : 'Nobody to change';
  find('#confirm').textContent = asked ? `Change ${people(asked.count)}` : '';
  find('#confirm').hidden = !asked;
  find('#refusal').textContent = problem ? explained(problem) : refusal;
  dialog.showModal();
  find('#new-role').focus();
}

async function change(reload) {
  if (!asked) return;
  const { params, count } = asked;
  // A second click must not send the change again.
  asked = undefined;
  const role = find('#new-role').value;
  const { data, problem } = await request(usersUrl('/change-role', params), {
    method: 'POST',
    headers: { 'Content-Type': 'application/json' },
    body: JSON.stringify({ role, expect: count }),
  });
  if (data) dialog.close();
  else if (problem.status !== 409) await ask(params, explained(problem));
  else await ask(params, `Nothing was changed: you agreed to ${people(count)}, but the matches have changed since.`);
  await reload();
  if (data) find('#notice').textContent = `Changed the role of ${people(data.changed)} to ${role}.`;
}

export function offerRoleChange(reload) {
  find('#change-role').addEventListener('click', () => ask(withoutPaging(currentParams())));
  find('#cancel').addEventListener('click', () => dialog.close());
  // After a 409, the second half of a double click would agree to a number that the user has not seen.
  find('#confirm').addEventListener('click', (event) => event.detail > 1 && event.preventDefault());
  addEventListener('popstate', () => dialog.close());
  dialog.addEventListener('submit', (event) => {
    event.preventDefault();
    change(reload);
  });
}
