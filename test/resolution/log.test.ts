import test from 'ava';
import { logQueries, param, Query } from 'siftscope';

class Search extends Query {
  static {
    this.baseScope(() => []);
    this.queryBy(param.custom('pin', BigInt), () => {});
    this.queryBy('code', ({ guard }, code) => guard(false, `${code} is wrong`));
  }
}

/** The one line that a resolution logs, without its class and duration. */
function logged(t, input, redact = []) {
  const lines = [];
  const stop = logQueries({ log: (line) => lines.push(line), redact });
  new Search(input).safeResolve();
  stop();
  t.is(lines.length, 1);
  return /^Search \(\d+\.\d\d ms\) (.*)$/.exec(lines[0])[1];
}

test('a resolution logs one line, whatever the params hold', (t) => {
  t.is(logged(t, 'name=ann&ids[]=1&a%0Ab=c%0Ad'), "{ name: 'ann', ids: [ '1' ], 'a\\nb': 'c\\nd' }");
  t.regex(logged(t, { text: 'line\n'.repeat(500), ids: Array(500).fill(1) }), /^\{ text: 'line\\n.* \}$/);
});

test('nothing is logged once it is stopped', (t) => {
  const lines = [];
  logQueries({ log: (line) => lines.push(line) })();
  new Search('name=ann').resolvedScope();
  t.deepEqual(lines, []);
});

test('a named param is redacted at any depth, in any case, and as part of a name', (t) => {
  const inputs = [
    ...['email=SECRET', 'EMAIL=SECRET', 'email[]=SECRET&email[]=SECRET', 'email[SECRET]=SECRET', 'email_cont=SECRET'],
    ...['user.email=SECRET', 'user[email]=SECRET', 'filter[or][0][not][email][eq]=SECRET', 'user[email=SECRET'],
    ...['rows[7][email]=SECRET', { rows: [[{ workEmail: 'SECRET' }]] }],
  ];
  for (const input of inputs) {
    t.regex(logged(t, input), /SECRET/);
    t.regex(logged(t, input, ['Email']), /^(?!.*SECRET).*\[redacted\]/);
  }
  t.is(logged(t, 'user[email]=a&user[name]=b', ['email']), "{ user: { email: '[redacted]', name: 'b' } }");
});

test('a name may be a path, and may be spelled with other separators than the param', (t) => {
  for (const name of ['card[number]', 'card.number', 'card[0][number]', 'card[][number]', 'cardNumber']) {
    for (const key of ['card[number]', 'card.number', 'card[0][number]', 'card[7][number]', 'filter[card_number]']) {
      t.regex(
        logged(t, `${key}=SECRET&number=5`, [name]),
        /^(?!.*SECRET).*\[redacted\].*number: '5'/,
        `${name} ${key}`,
      );
    }
  }
});

test('an instance is logged by its class, without its fields', (t) => {
  const user = new (class User {
    password = 'SECRET';
  })();
  t.is(logged(t, { user, since: new Date(0) }), "{ user: '[User]', since: 1970-01-01T00:00:00.000Z }");
});

test('a failure is logged without its message, which may quote a redacted value', (t) => {
  t.regex(new Search('pin=SECRET').safeResolve().error.message, /SECRET/);
  t.is(logged(t, 'pin=SECRET', ['pin']), "{ pin: '[redacted]' } failed: InvalidParamsError [ 'pin' ]");
  t.is(logged(t, 'code=SECRET', ['code']), "{ code: '[redacted]' } failed: GuardViolationError");
  t.is(logged(t, 'x'.repeat(70_000)), "{} failed: InvalidParamsError [ 'params' ]");
});

test('nor does a failure show the keys inside a redacted param', (t) => {
  t.is(logged(t, 'token[SECRET]=%00', ['token']), "{ token: '[redacted]' } failed: InvalidParamsError [ 'token' ]");
});
