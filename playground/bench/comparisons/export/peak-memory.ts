// Runs one export in a process of its own, and sends its parent the peak of resident memory, in bytes.
import { exported, Ticket } from './tickets.js';

const [driver, location, rows] = process.argv.slice(2);
const { MikroORM } = await import(`@mikro-orm/${driver}`);
const orm = await MikroORM.init({ [driver === 'sqlite' ? 'dbName' : 'clientUrl']: location, entities: [Ticket] });
// `resourceUsage().maxRSS` would not do: on Linux, it starts at the size of the parent.
let peak = 0;
const sample = () => {
  peak = Math.max(peak, process.memoryUsage.rss());
};
setInterval(sample, 5).unref();
await exported(orm.em, Number(rows));
sample();
await orm.close(true);
process.send?.(peak, () => process.disconnect());
