import test from 'ava';
import * as v from 'valibot';
import { z } from 'zod';
import { DeclarationError, param } from '../../lib/index.js';
import { issuesFor, problemsFor, valuesFor } from '../support/params.js';

const numeral = v.pipe(v.string(), v.transform(Number), v.number());
const LIBRARIES = {
  Zod: {
    area: z.object({ radius: z.coerce.number(), points: z.array(z.object({ lat: z.coerce.number() })) }),
    email: z.email(),
    later: z.string().refine(async () => true),
  },
  Valibot: {
    area: v.object({ radius: numeral, points: v.array(v.object({ lat: numeral })) }),
    email: v.pipe(v.string(), v.email()),
    later: v.pipeAsync(
      v.string(),
      v.checkAsync(async () => true),
    ),
  },
};

for (const [library, { area, email, later }] of Object.entries(LIBRARIES)) {
  test(`${library}: the block gets the schema's output`, (t) => {
    t.deepEqual(valuesFor(param.schema('area', area), 'area[radius]=2&area[points][0][lat]=59.9&area[$ne]=x'), [
      { radius: 2, points: [{ lat: 59.9 }] },
    ]);
  });

  test(`${library}: each problem is named by its path`, (t) => {
    t.like(issuesFor(param.schema('area', area), 'area[radius]=x&area[points][0][lat]=1&area[points][1][lat]=y'), [
      { param: 'area[radius]', code: 'invalid' },
      { param: 'area[points][1][lat]', code: 'invalid' },
    ]);
  });

  test(`${library}: options and lists work as for other params`, (t) => {
    const host = param.schema('to', email, { required: true, transform: (address) => address.split('@')[1] });
    t.deepEqual(valuesFor(host, 'to=a@example.com'), ['example.com']);
    t.deepEqual(problemsFor(host, 'to='), ['required: to is required']);
    t.deepEqual(valuesFor(param.schema('to', email), 'to='), []);
    t.deepEqual(valuesFor(param.list(param.schema('to', email)), 'to=a@example.com'), [['a@example.com']]);
  });

  test(`${library}: a message stays one short line, whatever the value`, (t) => {
    const [{ message }] = issuesFor(param.schema('to', email), { to: 'line\n'.repeat(800) });
    t.regex(message, /^to is not valid: .{1,301}$/);
  });

  test(`${library}: an asynchronous schema is a mistake in the class`, (t) => {
    t.throws(() => issuesFor(param.schema('x', later), 'x=1'), {
      instanceOf: DeclarationError,
      message: /asynchronous/,
    });
  });
}

test('a comma in a URL does not split a list of URLs', (t) => {
  const url = 'https://example.com/59.9,10.7';
  t.deepEqual(valuesFor(param.list(param.schema('x', z.url())), { x: url }), [[url]]);
});
