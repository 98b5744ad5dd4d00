import assert from 'node:assert/strict';
import { inspect } from 'node:util';
import { InvalidParamsError } from 'siftscope';
import { idsOf } from '../../support/rows.js';

const titleOf = (params) => (typeof params === 'string' ? params : inspect(params, { depth: 9 }));

/** Sends requests to a query class, and asserts what comes back. */
export function client(t, queryClass, attributes) {
  const query = (params) => new queryClass(params, attributes);

  /** The ids on the page, which must also be those of the paginated builder. */
  async function ids(params) {
    const { items } = await query(params).page();
    const built = await query(params).resolvedScope('paginated').getResultList();
    assert.deepEqual(idsOf(built), idsOf(items), `page() and resolvedScope() disagree on ${titleOf(params)}`);
    return idsOf(items);
  }

  function issues(params) {
    const { error } = query(params).safeResolve('paginated');
    assert.ok(error instanceof InvalidParamsError, `${titleOf(params)} was not refused`);
    return error.issues;
  }

  const each = (cases) => (Array.isArray(cases) ? cases : Object.entries(cases));
  return {
    ids,
    issues,
    /** Takes `{ queryString: ids }`, or pairs of params and ids. The total is checked on a page that has to count. */
    async finds(cases) {
      for (const [params, expected] of each(cases)) {
        t.deepEqual(await ids(params), expected, titleOf(params));
        const { total } = await query(params).page({ overrides: { [query().paramKeys.page]: 99 } });
        t.is(total, expected.length, `the total of ${titleOf(params)}`);
      }
    },
    /** Takes patterns for `code: message`. */
    refuses(cases) {
      for (const [params, expected] of each(cases)) {
        const lines = issues(params).map(({ code, message }) => `${code}: ${message}`);
        t.regex(lines.join('\n'), expected, titleOf(params));
      }
    },
  };
}
