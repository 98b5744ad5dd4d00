import { currentParams, usersUrl } from './address.js';
import { dayOf, decimal, element, find } from './elements.js';
import { explained, request } from './request.js';

const { company, id } = currentParams();
// Other text could name another endpoint, such as `count`. Nobody has the id 0.
const url = usersUrl(`/${/^\d+$/.test(id) ? id : 0}`, { company });
const cameFromList = document.referrer.startsWith(`${location.origin}/?`);
find('#back').href = cameFromList ? document.referrer : `/?${new URLSearchParams({ company })}`;
find('#request').textContent = `GET ${url}`;

const { data, problem } = await request(url);
find('#response').textContent = JSON.stringify(data ?? problem, null, 2);
document.title = data?.name ?? problem.title;
find('article h2').textContent = document.title;
if (data) showPerson(data);
// The API gives the same 404 for another company's person as for an id that nobody has.
else find('.error').textContent = problem.status === 404 ? 'This company has no such person.' : explained(problem);
document.body.ariaBusy = 'false';

function showPerson({ email, role, department, city, projects, salary, createdAt }) {
  const facts = {
    Email: email,
    Role: role,
    Department: department?.name ?? '—',
    City: city ?? '—',
    Projects: projects.map(({ name }) => name).join(', ') || '—',
    Salary: decimal.format(salary),
    Joined: dayOf(createdAt),
  };
  for (const [term, value] of Object.entries(facts))
    find('dl').append(element('dt', {}, term), element('dd', {}, value));
}
