// A user's calls through a generated client. `client.ts` is the example in docs/openapi.md.
import type { components, paths } from './api.js';
import { client, data } from './client.js';

type Filter = components['schemas']['UsersFilter'];
type BareFilter = NonNullable<paths['/bare']['get']['parameters']['query']>['filter'];

export const bare: BareFilter = { name_cont: 'a', or: [{ role: 'admin' }, { not: { id_gt: 1 } }] };

export function mistakes(user: components['schemas']['UsersItem']) {
  // @ts-expect-error: no such role, however deep
  client.GET('/users', { params: { query: { filter: { or: [{ and: [{ not: { role: 'boss' } }] }] } } } });
  // @ts-expect-error: no such sort
  client.GET('/users', { params: { query: { sort: ['email'] } } });
  // @ts-expect-error: no such filter
  const misspelt: Filter = { or: [{ nmae: 'ann' }] };
  // @ts-expect-error: an id is a number
  const mistyped: BareFilter = { or: [{ id_gt: 'one' }] };
  // @ts-expect-error: a decimal comes as text
  const salary: number = user.salary;
  // @ts-expect-error: a user may have no department
  const department: number | object = user.department;
  return [misspelt, mistyped, salary, department];
}

const query = { filter: { active: true, id_between: [10, 99] }, perPage: 3 };
const first = await client.GET('/feed', { params: { query } });
const second = await client.GET('/feed', {
  params: { query: { ...query, after: first.data?.nextCursor ?? undefined } },
});

const one = await client.GET('/users', { params: { query: { filter: { id: 1 }, include: ['department'] } } });
const department = one.data?.items[0]?.department;
const issue = (await client.GET('/users', { params: { query: { page: 0 } } })).error?.issues?.[0];

const answers: { documented?: number[]; secondByCursor?: number[]; department?: string; refused: unknown[] } = {
  documented: data?.items.map(({ id }) => id),
  secondByCursor: second.data?.items.map(({ id }) => id),
  department: typeof department === 'object' ? department?.name : undefined,
  refused: [issue?.param, issue?.code],
};
console.log(JSON.stringify(answers));
