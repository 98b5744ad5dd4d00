// A second server: prints the ids of the page for a query string. Arguments: driver, its options, secret, query string.

import { idsOf } from '../../support/rows.js';
import { Post, signedWith } from './posts.js';

const [driver, options, secret, params] = process.argv.slice(2);
const { MikroORM } = await import(`@mikro-orm/${driver}`);
const orm = await MikroORM.init({ ...JSON.parse(options), entities: [Post] });
const { items } = await new (signedWith(secret))(params, { em: orm.em.fork() }).cursorPage();
console.log(JSON.stringify(idsOf(items)));
await orm.close();
