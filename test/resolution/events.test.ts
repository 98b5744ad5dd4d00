import { tracingChannel } from 'node:diagnostics_channel';
import { mock } from 'node:test';
import test from 'ava';
import { param, Query } from 'siftscope';

class Part extends Query {
  static {
    this.queryBy('tag', ({ scope }, tag) => [...scope, tag]);
  }
}

class Search extends Query {
  static {
    this.defaults({ active: true });
    this.baseScope(() => []);
    this.queryBy(param.integer('age'), ({ scope, guard }, age) => guard(age < 100, 'too old') ?? [...scope, age]);
    this.queryBy('name', () => {});
    this.use(Part);
  }
}

function recordEvents(t) {
  const events = [];
  const record = (moment) => [moment, (event) => events.push({ moment, ...event })];
  const subscriber = Object.fromEntries(['start', 'end', 'error'].map(record));
  for (const channel of [tracingChannel('siftscope:run'), tracingChannel('siftscope:block')]) {
    channel.subscribe(subscriber);
    t.teardown(() => channel.unsubscribe(subscriber));
  }
  return events;
}

const outline = (events) =>
  events.map(({ moment, query, block }) => `${moment} ${query}${block ? `.${block.name}` : ''}`);

test.serial('a run has events round those of each block that runs', (t) => {
  const events = recordEvents(t);
  new Search('age=3&tag=a').resolvedScope();
  t.deepEqual(outline(events), [
    'start Search',
    'start Search.age',
    'end Search.age',
    'start Search.Part',
    'start Part.tag',
    'end Part.tag',
    'end Search.Part',
    'end Search',
  ]);
});

test.serial('they carry the call, the params, the values and the results', (t) => {
  const events = recordEvents(t);
  const query = new Search('age=3');
  query.resolvedScope('paged', { tag: 'a' });
  t.like(events[2], { block: { name: 'age', owner: 'Search' }, values: [3], result: [3] });
  t.like(events.at(-1), { keys: ['paged'], result: [3, 'a'] });
  t.deepEqual(events.at(-1).params, { age: '3', paged: true, tag: 'a', active: true });
  t.is(events.at(-1).source, query);
});

test.serial('a failure has an error event, and still an end', (t) => {
  const events = recordEvents(t);
  const { error } = new Search('age=100').safeResolve();
  t.deepEqual(outline(events).slice(2), ['error Search.age', 'end Search.age', 'error Search', 'end Search']);
  t.is(events.at(-1).error, error);

  for (const input of ['age=x', 'x'.repeat(70_000)]) {
    events.length = 0;
    new Search(input).safeResolve();
    t.deepEqual(outline(events), ['start Search', 'error Search', 'end Search']);
  }
});

test.serial('nothing is traced or timed on a channel without a subscriber', (t) => {
  const runs = tracingChannel('siftscope:run');
  const trace = mock.method(Object.getPrototypeOf(runs), 'traceSync');
  const clock = mock.method(performance, 'now');
  const readParams = mock.getter(Query.prototype, 'params');
  t.teardown(() => mock.restoreAll());
  const work = () => {
    for (const spy of [trace, clock, readParams]) spy.mock.resetCalls();
    new Search('age=3&tag=a').resolvedScope();
    return [trace, clock, readParams].map((spy) => spy.mock.callCount());
  };

  t.deepEqual(work(), [0, 0, 0]);
  const subscriber = { end: () => performance.now() };
  runs.subscribe(subscriber);
  t.deepEqual(work(), [1, 1, 1]);
  runs.unsubscribe(subscriber);
  t.deepEqual(work(), [0, 0, 0]);
});
