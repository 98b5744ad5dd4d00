import test from 'ava';
import { DeclarationError, param } from 'siftscope';
import { respond } from 'siftscope/http';
import { User } from '../../playground/entities.js';
import { em, idsOf, Users } from './users.js';

const replyTo = (url, declare = () => {}, options = undefined) =>
  respond(new (Users.define(declare))(url, { em: em.fork() }), url, options);
const json = (value) => JSON.parse(JSON.stringify(value));

test('a page is the body, with its links in a header', async (t) => {
  const { status, headers, body } = await replyTo('/users?role=admin&page=2&perPage=3');
  const [rows, total] = await em
    .fork()
    .findAndCount(User, { role: 'admin' }, { orderBy: { id: 1 }, limit: 3, offset: 3 });
  t.is(status, 200);
  t.is(headers['Content-Type'], 'application/json');
  t.true(headers.Link.includes('</users?role=admin&perPage=3&page=3>; rel="next"'));
  t.like(json(body), { items: json(rows), total, page: 2 });
});

test('the options go to the page, and the base to the links', async (t) => {
  const options = { overrides: { id: 7 }, plain: true, base: 'https://api.example' };
  const { headers, body } = await replyTo('/users', undefined, options);
  t.deepEqual(idsOf(body), [7]);
  t.false(body.items[0] instanceof User);
  t.regex(headers.Link, /^<https:\/\/api\.example\/users\?page=1>/);
});

test('bad params and guard violations are problems', async (t) => {
  const headers = { 'Content-Type': 'application/problem+json' };
  t.like(await replyTo('/?page=0'), { status: 400, headers, body: { issues: [{ param: 'page' }] } });
  t.like(await replyTo(`/?name=${'a'.repeat(70_000)}`), { status: 400, headers });
  const forbidden = await replyTo('/', (query) => query.guard(() => false, 'suspended'));
  t.like(forbidden, { status: 403, headers, body: { detail: 'suspended' } });
});

test('any other error is thrown', async (t) => {
  await t.throwsAsync(
    replyTo('/', (query) => query.filterBy('nmae')),
    { instanceOf: DeclarationError },
  );
  const upstream = Object.assign(new Error('the search service is down'), { status: 503 });
  const fail = () => {
    throw upstream;
  };
  await t.throwsAsync(
    replyTo('/', (query) => query.query(fail)),
    { is: upstream },
  );
  await t.throwsAsync(respond(Users, '/'), { message: /takes an instance/ });
});

test('a problem stays small, and tells how many issues it leaves out', async (t) => {
  const countries = Array.from({ length: 250 }, (_, at) => `country${at}`);
  const url = `/?${Array.from({ length: 90 }, (_, at) => `filter[or][${at}][land]=z`).join('&')}`;
  const { body } = await replyTo(url, (query) => query.filterBy(param.oneOf('land', countries), () => ({})));
  t.true(JSON.stringify(body).length < 20_000);
  t.like(body.issues[0], { param: 'filter[or][0][land]', code: 'invalid' });
  t.true(body.detail.endsWith(`; and ${90 - body.issues.length} more`));
});

test('a URL too long to repeat gets its page, without a Link header', async (t) => {
  const { headers, body } = await replyTo(
    `/?${Array.from({ length: 520 }, (_, id) => `filter[id][in][]=${id}`).join('&')}`,
  );
  t.deepEqual(Object.keys(headers), ['Content-Type']);
  t.is(body.total, 519);
});
