import test from 'ava';
import { param } from '../../lib/index.js';
import { issuesFor, problemsFor, valuesFor } from '../support/params.js';

const reads = test.macro((t, criterion, expected, spellings) => {
  for (const x of spellings) t.deepEqual(valuesFor(criterion, { x }), [expected], `${x}`);
});

const refuses = test.macro((t, criterion, problem, spellings) => {
  for (const x of spellings) t.regex(problemsFor(criterion, { x }).join(), problem, `${x}`);
});

const [boolean, integer, number, string] = ['boolean', 'integer', 'number', 'string'].map((type) => param[type]('x'));

test('true', reads, boolean, true, [true, 1, 'true', 'T', '1', 'Yes', 'y', 'ON', ' TRUE ', '\u00A0on', ['0', '1']]);
test('false', reads, boolean, false, [false, 0, 'False', 'f', '0', 'NO', 'n', 'off', ' off\n', ['0', '0'], ['', '0']]);
test('no boolean', refuses, boolean, /^invalid: x must be true or false$/, ['maybe', '2', 'null', 'undefined', 2]);
test('booleans that disagree', refuses, boolean, /^ambiguous: .*several were given/, [['1', '0']]);

test('a whole number', reads, integer, 1200, [
  ...[1200, 1200n, '1200', ' 1200 ', '+1200', '01200', '1200.0', '1200.000', '1.2e3', '1.2E+03', '1200\r\n'],
  ...['１２００', '١٢٠٠', '۱۲۰۰', '\u200E1200\u200B', "1'200", '1’200', '1\u00A0200', '1\u202F200'],
  ...[['1200'], ['1200', '1200'], ['', '1200']],
]);
test('a negative number', reads, integer, -5, ['-5', '−5', '–5', '－５']);
test('zero is a value', reads, integer, 0, [0, '0', '-0']);
test('a fraction', reads, number, 0.5, [0.5, '0.5', '.5', '0.50', '5e-1', '０．５']);
test('a grouped fraction', reads, number, -1234.5, ['−1\u202F234.5', "-1'234.50"]);

test('a comma in a number', refuses, number, /^ambiguous: .*a comma may mark decimals, thousands or a list/, [
  ...['1,5', '1,500', '1,234.5', '1.234,5', '1\u00A0234,5', '-0,5'],
]);
test('spaces or dots between digits', refuses, number, /^ambiguous: .*thousands or several/, ['100 200', '1.234.567']);
test('a dot before three digits', refuses, integer, /^ambiguous: .*decimals or thousands/, ['1.500', '12.000']);
test('no number', refuses, number, /^invalid: x must be a number$/, [
  ...['abc', '12px', '$12', '(12)', '12-', '0x10', '1_000', 'NaN', 'Infinity', 'n/a', '#DIV/0!', '.', '-'],
  ...[Number.NaN, Infinity, true, new Date(0)],
]);
test('no whole number', refuses, integer, /^invalid: x must be a whole number$/, ['1.5', 1.5, '15e-1', 'abc']);
test('too large to be exact', refuses, integer, /^out_of_range: x is too large$/, [
  ...['9007199254740993', '9007199254740993e0', '1e400', 1e21, '9'.repeat(4096)],
]);
test('too large for a number', refuses, number, /^out_of_range: x is too large$/, ['1e400', '9'.repeat(4096)]);
test('two different numbers', refuses, integer, /^ambiguous: .*several were given/, [['1', '2']]);
test('an object for a number', refuses, integer, /^invalid: x must be a single value/, [{ $gt: 1 }, [[1]]]);

test('text is kept as it was sent', (t) => {
  for (const x of [' Ann ', 'a,b', '１２', '0', 'false', '👩‍💻']) t.deepEqual(valuesFor(string, { x }), [x]);
});
test('a scalar from JSON as text', reads, string, '12', [12, 12n, ['12']]);
test('no text', refuses, string, /^invalid: x must be text$/, [new Date(0)]);

const season = param.oneOf('x', ['été', 'hiver']);
test('a choice', reads, season, 'été', ['été', 'ÉTÉ', ' été ', 'e\u0301te\u0301', '\u200Eété']);
test('a choice among numbers', reads, param.oneOf('x', [0, 10]), 0, [0, '0', ' 0', '０']);
test('no choice', refuses, season, /^invalid: x must be one of: été, hiver$/, ['ete', 'constructor']);
test('case counts where it tells choices apart', (t) => {
  const unit = param.oneOf('x', ['mb', 'MB']);
  t.deepEqual(valuesFor(unit, 'x=MB'), ['MB']);
  t.deepEqual(problemsFor(unit, 'x=Mb'), ['invalid: x must be one of: mb, MB']);
});

test('a list in each spelling', (t) => {
  const spellings = ['x=1&x=2', 'x[]=1&x[]=2', 'x[0]=1&x[1]=2', 'x=1,2', 'x=1,+2,', 'x[]=&x[]=1&x[]=2', { x: [1, 2] }];
  for (const input of spellings) t.deepEqual(valuesFor(param.list(integer), input), [[1, 2]]);
  t.deepEqual(valuesFor(param.list(integer), 'x=1'), [[1]]);
  t.deepEqual(valuesFor(param.list(season), 'x=hiver,été'), [['hiver', 'été']]);
  t.deepEqual(valuesFor(param.list(param.date('x')), 'x=1970-01-01,1970-01-02'), [[new Date(0), new Date(86_400_000)]]);
});

test('commas are text in a list of text, and of choices that have one', (t) => {
  t.deepEqual(valuesFor(param.list('x'), 'x=Doe,+Jo&x=Roe'), [['Doe, Jo', 'Roe']]);
  t.deepEqual(valuesFor(param.list('x'), 'x=,'), [[',']]);
  t.deepEqual(valuesFor(param.list(param.oneOf('x', ['a,b', 'c'])), 'x=a,b'), [['a,b']]);
});

test('an empty field skips the block, whatever the type', (t) => {
  for (const criterion of [boolean, integer, number, string, season, param.date('x'), param.list(integer)]) {
    for (const input of ['', 'x', 'x=', 'x=+', 'x[]=', 'x=&x=', { x: null }, { x: [] }]) {
      t.deepEqual(valuesFor(criterion, input), []);
    }
  }
  t.deepEqual(valuesFor(param.list(integer), 'x=,'), []);
});

test('long values that almost fit are refused by every type', (t) => {
  const fillers = ['1', ' ', '1,', '1.', '.', "1'", ' 000', '2024-', '(', '['];
  const starts = ['1', '2024-01-31', '2024-01-31 09:30Z (', 'Mon, 1 '];
  for (const criterion of [boolean, integer, number, season, param.date('x'), param.datetime('x')]) {
    for (const x of starts.flatMap((start) => fillers.map((filler) => `${start.padEnd(4095, filler)}x`))) {
      t.like(issuesFor(criterion, { x }), [{ param: 'x', code: 'invalid' }]);
    }
  }
});
