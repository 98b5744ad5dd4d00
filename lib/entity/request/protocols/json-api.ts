import type { ProtocolFor } from './protocol.js';
import { Rewrite } from './rewrite.js';

/** JSON:API's params are the native ones, under the names of its specification even if the class has renamed them. */
export const jsonApi: ProtocolFor = (keys) => ({
  name: 'json-api',
  longParams: [],
  hasNull: false,
  operators: {},
  fetchesWithoutRange: false,

  translate(sent) {
    const params = new Rewrite(sent);
    for (const name of ['filter', 'sort', 'page', 'include'] as const) {
      if (keys[name] !== name) params.put(keys[name], params.take(name), name);
    }
    return params.done();
  },
});
