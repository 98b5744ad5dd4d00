// Streams the events up to an id, and prints what it saw and its peak memory. Arguments: driver, its options, the id,
// and `plain` or `entities`.
import { EntityQuery } from 'siftscope/mikro-orm';
import { Event } from './event.js';

const [driver, options, last, mode] = process.argv.slice(2);
const { MikroORM } = await import(`@mikro-orm/${driver}`);
const orm = await MikroORM.init({ ...JSON.parse(options), entities: [Event] });
const EventQuery = EntityQuery.define(Event, (query) => query.filterBy('id'));

const query = new EventQuery({ id_lteq: last }, { em: orm.em.fork() });
let inOrder = 0;
for await (const { id, name } of mode === 'plain' ? query.stream({ plain: true }) : query) {
  if (id === inOrder + 1 && name === `event number ${id}`) inOrder += 1;
  else throw new Error(`Event ${id} came after ${inOrder}`);
}
console.log(JSON.stringify({ rows: inOrder, peakMiB: Math.round(process.resourceUsage().maxRSS / 1024) }));
await orm.close();
