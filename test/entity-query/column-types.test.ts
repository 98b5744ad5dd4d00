import { defineEntity, p, Type } from '@mikro-orm/core';
import { InvalidParamsError } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { isMysqlFamily, onEachDatabase } from '../support/databases.js';
import { client } from './support/requests.js';

/** Euros in the entity, cents in the column. */
class Euros extends Type {
  convertToDatabaseValue = (euros) => Math.round(euros * 100);
  convertToJSValue = (cents) => cents / 100;
  getColumnType = () => 'int';
}

class Code {
  constructor(readonly text) {}
}
class CodeType extends Type {
  convertToDatabaseValue = (code) => (code instanceof Code ? `#${code.text}` : code);
  convertToJSValue = (stored) => (stored instanceof Code ? stored : new Code(stored.slice(1)));
  getColumnType = () => 'varchar(20)';
}

const Place = defineEntity({
  name: 'Place',
  embeddable: true,
  properties: {
    city: p.string(),
    floor: p.integer(),
    heated: p.boolean(),
    rent: p.decimal().nullable(),
    since: p.datetime().nullable(),
  },
});

const Parcel = defineEntity({
  name: 'Parcel',
  properties: {
    id: p.integer().primary(),
    state: p.enum(['new', 'sent', 'lost']),
    lane: p.enum(['air', 'sea']),
    priority: p.enum([1, 2, 3]),
    fragile: p.boolean().nullable(),
    dueOn: p.date(),
    sentAt: p.datetime(),
    opensAt: p.time(),
    value: p.decimal().precision(20).scale(4),
    weight: p.float(),
    volume: p.double(),
    pieces: p.smallint(),
    serial: p.bigint(),
    token: p.uuid(),
    digest: p.blob(),
    fee: p.type(Euros),
    code: p.type(CodeType),
    labels: p.array(),
    extra: p.json().nullable(),
    origin: () => p.embedded(Place),
    target: () => p.embedded(Place).object().nullable(),
    doubled: p.integer().formula((columns) => `${columns.pieces} * 2`),
  },
});
const PATHS = [
  ...'id state lane priority fragile dueOn sentAt opensAt value weight volume pieces serial token digest'.split(' '),
  ...'fee code labels extra doubled origin.city origin.floor target.city target.floor target.heated'.split(' '),
  ...['target.rent', 'target.since'],
];

const uuid = (digit) => `aaaaaaaa-0000-4000-8000-00000000000${digit}`;
const COLUMNS = {
  id: [1, 2, 3],
  state: ['new', 'sent', 'lost'],
  lane: ['sea', 'air', 'sea'],
  priority: [3, 1, 2],
  fragile: [true, false, null],
  dueOn: ['2024-02-28', '2024-02-29', '2024-03-01'],
  sentAt: [1, 2, 3].map((day) => new Date(Date.UTC(2024, 0, day, 12))),
  opensAt: ['08:00:00', '09:30:00', '17:00:00'],
  value: ['0.1000', '9.5000', '10.0001'],
  weight: [0.1, 1.5, 2.7],
  volume: [0.1, 1e-9, 1e30],
  pieces: [1, 2, 10],
  serial: [1n, 2n ** 53n, 2n ** 53n + 1n],
  token: [1, 2, 3].map(uuid),
  digest: ['00ff', '5c71', '0a'].map((hex) => Buffer.from(hex, 'hex')),
  fee: [0.29, 1.5, 150],
  code: ['a', 'b', 'c'].map((text) => new Code(text)),
  labels: [['a'], [], ['a', 'b']],
  extra: [{ a: 1 }, null, null],
  origin: ['Oslo', 'Lima', 'Oslo'].map((city, floor) => ({ city, floor, heated: true })),
  target: [
    { city: 'Åre', floor: 10, heated: true, rent: '9.50', since: new Date('2024-01-02T03:04:05.678Z') },
    { city: 'Bern', floor: 9, heated: false, rent: null, since: null },
    null,
  ],
};

const test = onEachDatabase([Parcel, Place], (em) => {
  for (const row of [0, 1, 2]) {
    em.create(Parcel, Object.fromEntries(Object.entries(COLUMNS).map(([name, values]) => [name, values[row]])));
  }
  return em.flush();
});

const Parcels = EntityQuery.define(Parcel, (query) => {
  query.filterBy(...PATHS);
  query.filterBy('code', { as: 'shortCode', parse: (text) => new Code(text) });
  query.sortBy('value', 'serial', 'fee', 'doubled', 'fragile', 'state', 'origin.city', 'target.floor');
  query.searchBy('q', ['lane', 'token', 'target.city']);
});
const parcels = (t, em) => client(t, Parcels, { em });

test('enums and booleans', (t, em) =>
  parcels(t, em).finds({
    'state=SENT': [2],
    'state_not_in=new,lost': [2],
    'lane=sea': [1, 3],
    'priority=1,2': [2, 3],
    'sort=state': [3, 1, 2],
    'fragile=no': [2],
    'fragile_not_eq=yes': [2, 3],
    'sort=-fragile': [1, 2, 3],
  }));

test('dates and times', (t, em) =>
  parcels(t, em).finds({
    'dueOn=2024/2/29': [2],
    'dueOn_gt=2024-02-28T23:00:00Z': [2, 3],
    'dueOn_between=2024-02-01,2024-02-29': [1, 2],
    'sentAt=2024-01-02T13:00:00+01:00': [2],
    'opensAt=9:30': [2],
    'opensAt_lt=10:00': [1, 2],
  }));

test('numbers lose no digit', (t, em) =>
  parcels(t, em).finds({
    'value=0.1': [1],
    'value_gt=10': [3],
    'sort=-value': [3, 2, 1],
    'weight=0.1': [1],
    'weight_lteq=2.7': [1, 2, 3],
    'volume_in=0.1,1e30': [1, 3],
    'serial=9007199254740993': [3],
    'serial_lt=9007199254740993&sort=-serial': [2, 1],
  }));

test('a uuid in any spelling, and bytes in hexadecimal', (t, em) =>
  parcels(t, em).finds([
    [{ token: uuid(2).toUpperCase() }, [2]],
    [{ token_not_in: `${uuid(1)},${uuid(3).replaceAll('-', '')}` }, [2]],
    ['digest=00FF,0a', [1, 3]],
    [{ digest: Buffer.from([0x5c, 0x71]) }, [2]],
    ['q=AIR+aaaa', [2]],
  ]));

test('a custom type takes the value that the entity has', (t, em) =>
  parcels(t, em).finds([
    ['fee=0.29', [1]],
    ['fee_gteq=1.5&sort=-fee', [3, 2]],
    ['code=%23b', [2]],
    ['shortCode=b&shortCode=c', [2, 3]],
    [{ code: new Code('a') }, [1]],
  ]));

test('embeddables, in columns and in JSON', (t, em) =>
  parcels(t, em).finds({
    'origin.city=Oslo&origin[floor][gt]=0': [3],
    'sort=origin.city': [2, 1, 3],
    'target.city=Bern': [2],
    'target.city_start=å': [1],
    'target.floor_gt=9': [1],
    'target.heated=false': [2],
    'target.heated=true': [1],
    'target.city_present=false': [3],
    'target.rent_between=9,10': [1],
    'target.rent_present=false': [2, 3],
    'target.since=2024-01-02': [1],
    'target.since_not_eq=2024-01-02T03:04:05.678Z': [2, 3],
    'target.since_gt=2024-01-02T03:04:06Z': [],
    'sort=target.floor': [2, 1, 3],
    'q=åre': [1],
  }));

test('a formula', (t, em) => parcels(t, em).finds({ 'doubled_gt=2&sort=-doubled': [3, 2] }));

test('arrays and JSON take only present and has', async (t, em) => {
  await parcels(t, em).finds({ 'extra_present=1': [1] });
  const allowed = 'allowed: present, has, has_any, has_all, not_has, not_has_any, not_has_all$';
  parcels(t, em).refuses({
    'labels=a': new RegExp(`needs an operator; ${allowed}`),
    'extra_cont=a': new RegExp(allowed),
  });
});

test('a value that the column cannot hold is refused', (t, em, driver) =>
  parcels(t, em).refuses({
    'id=99999999999999999999': /^out_of_range: id must be between -\d+ and \d+$/,
    'serial_gt=9223372036854775808': /^out_of_range: serial_gt must be between/,
    'id=1.5': /^invalid: id must be a whole number$/,
    'id_in=1,abc': /^invalid: id_in must be a whole number$/,
    'token=123': /^invalid: token must be a UUID$/,
    'state=stolen': /^invalid: state must be one of: new, sent, lost$/,
    'lane_in=air,road': /^invalid: lane_in must be one of: air, sea$/,
    'dueOn=2023-02-29': /^invalid: dueOn is not a real date$/,
    'sentAt_gt=0000-01-01': /^invalid: sentAt_gt is not a real date$/,
    'dueOn=01/02/2024': /^ambiguous: dueOn/,
    // On MySQL and MariaDB a time is also a duration, of less than 839 hours.
    [`opensAt=${isMysqlFamily(driver) ? 839 : 25}:00`]: /^invalid: opensAt must be a time/,
    'value=1e400': /^out_of_range: value/,
    'volume=NaN': /^invalid: volume must be a number$/,
    'fee=1e30': /^out_of_range: fee/,
    'digest=\\q': /^invalid: digest must be bytes in hexadecimal/,
  }));

const EXTREMES = [
  ...['0', '-0', '-1', '32768', '2147483648', '9223372036854775807', '-9223372036854775808', '1e18', '1e38', '1e39'],
  ...['1e-46', '1e-320', '1e-999', '1e308', '1e64', '5.', '.5', '-.5e1', '9'.repeat(65), `0.${'0'.repeat(60)}1`],
  ...['0001-01-01', '9999-12-31', '0001-01-01T00:00:00Z', '9999-12-31T23:59:59.999Z', '23:59:59.999999'],
  ...['\\', '\\x', "'", '"', '?', '\\?', '??', '$1', ':a', '{', '😀', '[::alias::]', 'true', 'null', 'sea', 'ff'],
];

test('no value causes a database error', async (t, em) => {
  const operators = ['eq', 'not_in', 'lt', 'gteq', 'cont'];
  const isAccepted = (params) => {
    const { ok, error } = new Parcels(params, { em }).safeResolve();
    return ok || !(error instanceof InvalidParamsError);
  };
  let accepted = 0;
  for (const path of PATHS) {
    const conditions = EXTREMES.flatMap((value, position) =>
      [operators[0], operators[1 + (position % 4)]].map((operator) => ({ [`${path}_${operator}`]: value })),
    );
    const and = conditions.filter(isAccepted);
    accepted += and.length;
    for (const part of [and.slice(0, 60), and.slice(60)]) {
      await t.notThrowsAsync(new Parcels({ filter: { and: part } }, { em }).page(), path);
    }
  }
  t.true(accepted > 500);
});
