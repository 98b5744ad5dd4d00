// Runs one export in a process of its own, and sends its parent the peak of resident memory, in KiB.
import { exported, Ticket } from './tickets.js';

const [driver, location, rows] = process.argv.slice(2);
const { MikroORM } = await import(`@mikro-orm/${driver}`);
const orm = await MikroORM.init({ [driver === 'sqlite' ? 'dbName' : 'clientUrl']: location, entities: [Ticket] });
await exported(orm.em, Number(rows));
await orm.close(true);
process.send?.(process.resourceUsage().maxRSS, () => process.disconnect());
