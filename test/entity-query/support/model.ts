// What a request means, worked out on plain objects. It shares no code with lib/.
//
// A filter is `{ path, operator, value }` or `{ and | or | not: members }`; a member is a list of filters.
import trim from 'lodash/trim.js';

const TO_MANY = ['tags', 'reviews', 'books'];
export const COMPLEMENTS = { not_eq: 'eq', not_in: 'in', not_between: 'between', not_cont: 'cont' };

/** The books, with their relations as objects. */
export function linked({ countries, authors, tags, books, reviews }) {
  const byId = (rows, id) => rows.find((row) => row.id === id) ?? null;
  const people = authors.map((author) => ({ ...author, country: byId(countries, author.country) }));
  const shelf = books.map((book) => ({
    ...book,
    price: Number(book.price),
    author: byId(people, book.author),
    tags: book.tags.map((id) => byId(tags, id)),
    reviews: reviews.filter((review) => review.book === book.id),
  }));
  for (const author of people) author.books = shelf.filter((book) => book.author === author);
  return shelf;
}

/** A timestamp against a date is compared by its day. */
function compare(stored, given) {
  const isDay = stored instanceof Date && typeof given === 'string';
  const value = isDay ? stored.toISOString().slice(0, 10) : stored;
  return value < given ? -1 : value > given ? 1 : 0;
}

const contains = (stored, text) => stored.toLowerCase().includes(text.toLowerCase());
const wordsOf = (text) => text.split(' ').filter(Boolean);

const OPERATORS = {
  eq: (stored, given) => compare(stored, given) === 0,
  lt: (stored, given) => compare(stored, given) < 0,
  lteq: (stored, given) => compare(stored, given) <= 0,
  gt: (stored, given) => compare(stored, given) > 0,
  gteq: (stored, given) => compare(stored, given) >= 0,
  in: (stored, list) => list.some((given) => compare(stored, given) === 0),
  between: (stored, [from, to]) => compare(stored, from) >= 0 && compare(stored, to) <= 0,
  present: () => true,
  cont: contains,
  start: (stored, text) => stored.toLowerCase().startsWith(text.toLowerCase()),
  end: (stored, text) => stored.toLowerCase().endsWith(text.toLowerCase()),
  word_any: (stored, text) => wordsOf(text).some((word) => contains(stored, word)),
  word_all: (stored, text) => wordsOf(text).every((word) => contains(stored, word)),
};

/** The positive test behind a filter, and whether the filter is its complement. */
function toTest({ path, operator, quantifier, value }) {
  const isNegative = operator in COMPLEMENTS || (operator === 'present' && !value);
  const holds = OPERATORS[COMPLEMENTS[operator] ?? operator];
  const method = (quantifier === 'all') === isNegative ? 'some' : 'every';
  const passes = (stored) => (quantifier ? value : [value])[method]((given) => holds(stored, given));
  return { steps: path.split('.'), passes, isNegative };
}

/** Tests that go on through the same property must pass for the same related row. */
function passesAll(value, tests) {
  if (value === null) return false;
  const own = tests.filter(({ steps }) => steps.length === 0);
  const onward = tests.filter(({ steps }) => steps.length > 0);
  return (
    own.every(({ passes }) => passes(value.id ?? value)) &&
    [...Map.groupBy(onward, ({ steps }) => steps[0])].every(([name, sharing]) => {
      const rest = sharing.map((test) => ({ ...test, steps: test.steps.slice(1) }));
      return (TO_MANY.includes(name) ? value[name] : [value[name]]).some((next) => passesAll(next, rest));
    })
  );
}

export function satisfies(book, filters) {
  const tests = filters.filter(({ path }) => path).map(toTest);
  const holds = (member) => satisfies(book, member);
  const groupHolds = ({ and, or, not }) => (and ? and.every(holds) : or ? or.some(holds) : !not.some(holds));
  const positives = tests.filter(({ isNegative }) => !isNegative);
  return (
    passesAll(book, positives) &&
    tests.every((test) => !test.isNegative || !passesAll(book, [test])) &&
    filters.every((filter) => filter.path || groupHolds(filter))
  );
}

export function isFoundBy(book, search) {
  const texts = [book.title, book.note, book.author?.name, ...book.tags.map(({ name }) => name)].filter(Boolean);
  const bare = wordsOf(search).flatMap((word) => trim(word, `?[]!',`) || []);
  return (bare.length > 0 ? bare : wordsOf(search)).every((word) => texts.some((text) => contains(text, word)));
}

export function sorted(books, sorts) {
  const keys = [...sorts, { path: 'id', descending: sorts.at(-1)?.descending }];
  const valueAt = (book, path) => {
    const value = path.split('.').reduce((row, name) => row?.[name] ?? null, book);
    return value?.id ?? value;
  };
  return books.toSorted((one, other) => {
    for (const { path, descending } of keys) {
      const [left, right] = [valueAt(one, path), valueAt(other, path)];
      const isNull = left === null || right === null;
      const order = isNull ? (left === null) - (right === null) : compare(left, right) * (descending ? -1 : 1);
      if (order !== 0) return order;
    }
    return 0;
  });
}
