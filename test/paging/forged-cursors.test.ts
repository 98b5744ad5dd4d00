// Without a secret, anyone can seal a cursor with keys of their choice.
import { InvalidParamsError } from 'siftscope';
import { onEachDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';
import { contentsOf, unsignedCursor } from './support/forgery.js';
import { entities, idsInOrder, SORTS, SpecimenQuery, seed } from './support/specimens.js';

const test = onEachDatabase(entities, seed);

const TEXTS = [
  ...['', '?', '\\', '\0', '😀', "' or 1=1 -- ", '1) or (1=1', 'NaN', '-infinity', '\\xzz', "X'0'", 'x0'],
  ...['-1', '1.5', '99999999999999999999', '1e39', '1e999', '1e-999', '9'.repeat(400)],
  ...['2023-02-29', '0000-01-01', '5000-01-01 BC', '2024-01-01 25:00:00', '2024-01-01 00:00:00+99', '24:00:01'],
];
/** As each database spells a value of the client's choice. */
const SPELLINGS = {
  sqlite: (text) => [text, `'${text}'`],
  postgresql: (text) => [text],
  mariadb: (text) => [`0${text}`, `1${text}`],
  mysql: (text) => [`0${text}`, `1${text}`],
};

/** For each forged first key, the ids of the page or the error. */
async function outcomesFor(sort, em, driver) {
  const ask = (params) => new SpecimenQuery({ sort, ...params }, { em }).cursorPage({ plain: true });
  const [fingerprint, , , ...rest] = contentsOf((await ask({ perPage: 1 })).nextCursor);
  const outcomes = [];
  for (const text of [null, ...TEXTS.flatMap(SPELLINGS[driver])]) {
    const after = unsignedCursor(JSON.stringify([fingerprint, 0, text, ...rest]));
    outcomes.push([text, await ask({ after, perPage: 100 }).catch((error) => error)]);
  }
  return outcomes;
}

test('a forged cursor is invalid input, or gives rows of the scope', async (t, em, driver) => {
  const own = idsInOrder(driver, 'id');
  const seen = new Set();
  for (const sort of SORTS) {
    for (const [text, outcome] of await outcomesFor(sort, em, driver)) {
      const isRefused = outcome instanceof InvalidParamsError;
      const isInScope = outcome.items && idsOf(outcome.items).every((id) => own.includes(id));
      t.true(isRefused || isInScope, `${sort}, ${JSON.stringify(text)}: ${outcome.message}`);
      seen.add(isRefused);
    }
  }
  t.deepEqual(seen, new Set([true, false]));
});

test('a forged key of a column does not abort the transaction', async (t, em, driver) => {
  await em.transactional(async (inner) => {
    for (const sort of ['id', 'score', 'word', 'price', 'single', 'flag', 'token', 'moment', 'day', 'clock', 'bytes']) {
      await outcomesFor(sort, inner, driver);
    }
    t.is((await new SpecimenQuery({}, { em: inner }).page()).total, 30);
  });
});
