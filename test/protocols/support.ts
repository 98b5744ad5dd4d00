import { respond } from 'siftscope/http';
import { BookQuery } from '../entity-query/support/library.js';

/** Answers in one protocol, with the body as a client would parse it. */
export function endpoint(protocol, base = BookQuery) {
  return async (em, params, declare = () => {}, options = undefined) => {
    const url = `/list?${params}`;
    const Listed = base.define((query) => {
      query.configure({ protocol });
      declare(query);
    });
    const { status, headers, body } = await respond(new Listed(url, { em: em.fork() }), url, options);
    return { status, headers, body: JSON.parse(JSON.stringify(body)) };
  };
}
