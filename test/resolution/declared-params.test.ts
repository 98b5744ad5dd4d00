import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import test from 'ava';
import { param } from 'siftscope';
import { em, Users } from '../http/users.js';

test('the event of a run has the declared params apart from the rest', (t) => {
  const Declaring = Users.define((query) => {
    query.defaults({ locale: 'en' });
    query.queryBy(param.string('auth[user]'), () => {});
  });
  const events = [];
  const record = (event) => events.push(event);
  subscribe('tracing:siftscope:run:end', record);
  t.teardown(() => unsubscribe('tracing:siftscope:run:end', record));

  new Declaring('token=abc&auth[user]=ann&auth[key]=abc&id[gt]=3&filter[role]=admin&sort=name', { em }).resolvedScope();
  t.is(events[0].params.token, 'abc');
  t.deepEqual(events[0].declaredParams, {
    locale: 'en',
    'auth[user]': 'ann',
    id: { gt: '3' },
    'filter[role]': 'admin',
    sort: 'name',
  });
});
