import { remembered } from '../core/memo.js';
import type { JsonSchema } from '../core/params/criteria.js';
import type { Random } from './random.js';
import type { Sample } from './samples.js';
import type { StoredTable } from './tenant-tables.js';
import { type Pairs, stemOf } from './url.js';

/** What each kind of value looks like, and the values to use beside those of the rows. */
const KINDS: Record<string, [pattern: RegExp, ...usual: string[]]> = {
  integer: [/^-?\d+$/, '1', '2'],
  number: [/^-?\d+(\.\d+)?$/, '1', '2.5'],
  date: [/^\d{4}-\d\d-\d\d/, '2024-01-15'],
  'date-time': [/^\d{4}-\d\d-\d\d/, '2024-01-15T09:30:00Z'],
  uuid: [/^[\da-f]{8}-[\da-f-]{27}$/i, '00000000-0000-4000-8000-000000000000'],
  string: [/\p{L}/u, 'a'],
  any: [/./, 'true'],
};

const MOST_HIDDEN_VALUES = 40;

const kindOf = ({ format, type }: JsonSchema) =>
  KINDS[String(format)] ?? KINDS[String(type)] ?? (KINDS.any as [RegExp]);

/** The texts of the samples that a param of this schema takes. */
function fitting(samples: readonly Sample[], schema: JsonSchema): string[] {
  const { format, minimum = -Infinity, maximum = Infinity } = schema;
  const [pattern] = kindOf(schema);
  const fits = (text: string) => pattern.test(text) && !(+text < Number(minimum) || +text > Number(maximum));
  return samples.map(({ text }) => (format === 'date' ? text.slice(0, 10) : text)).filter(fits);
}

/** All values of a schema that has only a few. */
export function choicesOf(schema: JsonSchema): string[] | undefined {
  const choices =
    schema.enum ?? (schema.type === 'boolean' ? [true, false] : schema.type ? undefined : schema.examples);
  return (choices as unknown[] | undefined)?.map(String);
}

/** Draws values for params of which only the name and the schema are known, such as the params of blocks. */
export class Values {
  readonly #pools = new Map<string, readonly (readonly string[])[]>();

  constructor(
    private readonly random: Random,
    private readonly samples: readonly Sample[],
    private readonly examples: Pairs,
  ) {}

  draw(name: string, schema: JsonSchema): Pairs {
    const { random } = this;
    if (Array.isArray(schema.anyOf)) return this.draw(name, schema.anyOf[0]);
    if (schema.type === 'array') {
      const length = Number(schema.minItems ?? 1 + random.below(2));
      return Array.from({ length }, () => this.draw(name, Object(schema.items))).flat();
    }
    if (schema.type === 'object') {
      const members = Object.entries<JsonSchema>(Object(schema.properties));
      return members.flatMap(([key, member]) => this.draw(`${name}[${key}]`, member));
    }
    const pools = () =>
      remembered(this.#pools, `${name} ${JSON.stringify(schema)}`, () => this.#poolsFor(name, schema));
    const pool = choicesOf(schema) ?? random.pick(pools()) ?? [];
    return [[name, random.pick(pool) ?? '']];
  }

  /** Values of the param's kind from the hidden rows of these tables. */
  hiddenIn(tables: readonly StoredTable[], given: JsonSchema): string[] {
    const schema: JsonSchema = Object(given.anyOf)[0] ?? given;
    if (schema.type === 'array') return this.hiddenIn(tables, Object(schema.items));
    if (schema.type === 'object' || choicesOf(schema)) return [];
    const hidden = this.samples.filter(({ table, isHidden }) => isHidden && tables.includes(table));
    return this.random.some([...new Set(fitting(hidden, schema))], MOST_HIDDEN_VALUES);
  }

  /** Each pool is as likely as the others: the examples, the columns with a similar name, and all columns. */
  #poolsFor(name: string, schema: JsonSchema) {
    const [, ...usual] = kindOf(schema);
    const textsOf = (samples: readonly Sample[]) => fitting(samples, schema);
    const word = name.toLowerCase();
    const isAlike = (other: string) => other.length > 2 && word.includes(other.toLowerCase());
    const alike = textsOf(this.samples.filter(({ prop, table }) => [prop.name, table.meta.className].some(isAlike)));
    const given = this.examples.flatMap(([other, value]) => (stemOf(other) === stemOf(name) ? value : []));
    const bounds = [schema.minimum, schema.maximum].filter(Number.isFinite).map(String);
    const others = [...usual, ...bounds, ...[schema.examples ?? []].flat().map(String)];
    return [given, alike, alike, textsOf(this.samples), others].filter((pool) => pool.length > 0);
  }
}

/** What clients send by mistake. `value` is a good value of the param. */
export const malformed = (name: string, value: string): Pairs[] => [
  [
    [name, value],
    [name, `${value}1`],
  ],
  [[`${name}[]`, value]],
  [[`${name}[x]`, value]],
  ...['', 'x', '-1', '0.5', '9'.repeat(30), `'"\\?%_`, 'x\0', '😀'].map((text): Pairs => [[name, text]]),
];
