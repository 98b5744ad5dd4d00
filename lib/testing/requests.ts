// Draws requests from what a class offers.
import groupBy from 'lodash/groupBy.js';
import uniqBy from 'lodash/uniqBy.js';
import type { JsonSchema, ParamDescription } from '../core/params/criteria.js';
import { matchesOf, namedCriteria } from '../core/resolution/plan.js';
import { describeParams } from '../core/resolution/report.js';
import type { Resolution } from '../core/resolution/resolution.js';
import type { FieldSource } from '../entity/declarations/fields.js';
import { FILTERS, SORTS } from '../entity/declarations/registries.js';
import { describeFieldTests } from '../entity/describe/params.js';
import type { Participant } from '../entity/participant.js';
import type { FieldTest } from '../protocols/internals.js';
import type { Random } from './random.js';
import { type Sample, sampleField } from './samples.js';
import { BUILT_IN_FLAGS, type Start } from './sifting.js';
import { resolutionsOf, type Specimen } from './specimen.js';
import type { StoredTable } from './tenant-tables.js';
import { nestedUnder, type Pairs, readUrl, stemOf, withoutParams, writeUrl } from './url.js';
import { choicesOf, malformed, type Values } from './values.js';

/** One thing that a request can ask for, such as a filter on one field, or one sort. */
interface Feature {
  readonly name: string;
  /** A `filter` is a search or a custom filter, and a `param` is read by a block or a sifter. */
  readonly kind: 'field' | 'filter' | 'param' | 'sort' | 'group' | 'shape';
  /** Set for a param whose value the application's code reads. */
  readonly schema?: JsonSchema | undefined;
  draw(): Pairs;
}

interface Menu {
  readonly start: Pairs;
  readonly features: readonly Feature[];
  readonly filterKey: string;
  /** The params that a request needs beside its features: those that are required, a page's size, and a group. */
  usual(): Pairs;
}

export const filterLabel = (name: string): string => `The filter '${name}'`;

export class Requests {
  readonly #menus: Menu[] = [];
  readonly #fields = new Map<string, Awaited<ReturnType<typeof sampleField>>>();
  #turns: [Menu, Feature | undefined][] = [];

  constructor(
    private readonly specimen: Specimen,
    private readonly random: Random,
    private readonly values: Values,
    private readonly samples: readonly Sample[],
  ) {}

  async add({ pairs, participant }: Start): Promise<void> {
    const { random, values } = this;
    const { keys, groupKeys, fieldsKey } = participant.offering.settings;
    const described = describeParams(resolutionsOf(participant)[0] as Resolution);
    const features: Feature[] = [];
    const taken = new Set([...BUILT_IN_FLAGS, ...Object.values(keys), ...Object.values(groupKeys), fieldsKey]);

    for (const part of participant.composition().participants) {
      const { offering, catalog } = part;
      const tests = groupBy(describeFieldTests(offering, catalog), 'field');
      for (const offer of offering.offered(offering.declared(FILTERS))) {
        const name = offering.nameOf(offer);
        const own = ('path' in offer ? tests[name] : described.filter((one) => one.name === name)) ?? [];
        const paths = 'path' in offer ? [offer.path] : 'paths' in offer ? offer.paths : [];
        const value = await this.#valueOf(paths, pairs, part);
        const draw = () => {
          const one = random.pick<ParamDescription>(own) as FieldTest;
          if ('path' in offer) return this.#test(one, value);
          return 'paths' in offer ? ([[name, this.#partOf(value())]] as const) : values.draw(name, one.schema);
        };
        const schema = paths.length > 0 ? undefined : own[0]?.schema;
        if (own.length > 0) features.push({ name, kind: 'path' in offer ? 'field' : 'filter', schema, draw });
        for (const one of own) taken.add(one.name);
        this.specimen.tally.miss(
          filterLabel(name),
          'no value kept some rows and dropped others; add rows or an example',
        );
      }
      for (const { pattern } of offering.offered(offering.declared(SORTS))) {
        if (pattern) this.specimen.tally.miss(`The sort ${pattern}`, 'it is a pattern; add an example');
      }
    }

    const choices = (key: string) => enumOf(described.find(({ name }) => name === key)?.schema);
    const lists = [
      [keys.sort, 'sort'],
      [groupKeys.group, 'group'],
      [keys.include, 'shape'],
      [fieldsKey, 'shape'],
    ] as const;
    for (const [key, kind] of lists) {
      const all = choices(key);
      for (const choice of all.filter((text) => !text.startsWith('-'))) {
        const others = all.filter((other) => bare(other) !== bare(choice));
        const draw = (): Pairs => {
          const first = key === keys.sort && random.oneIn(2) ? `-${choice}` : choice;
          return [[key, String([first, ...random.some(others, random.below(2))])]];
        };
        features.push({ name: writeUrl([[key, choice]]), kind, draw });
      }
    }

    const blocks = resolutionsOf(participant).flatMap(({ plan }) => matchesOf(plan).map(({ block }) => block));
    const params = described.filter(({ name }) => !taken.has(name));
    const drawAll = (some: readonly ParamDescription[]) =>
      some.flatMap(({ name, schema }) => values.draw(name, schema));
    for (const { name, schema } of params) {
      const readers = blocks
        .map((block) => namedCriteria(block).map(({ key }) => key))
        .filter((all) => all.includes(name));
      const draw = () => {
        const together = random.pick(readers) ?? [name];
        return drawAll(params.filter((other) => together.includes(other.name)));
      };
      features.push({ name, kind: 'param', schema, draw });
    }

    const isSized = described.some(({ name }) => name === keys.perPage);
    const usual = (): Pairs => [
      ...drawAll(described.filter(({ name, required }) => required && !pairs.some(([sent]) => sent === name))),
      ...(isSized ? [[keys.perPage, random.pick(['1', '2', '2', '3', '7']) as string] as const] : []),
      ...random.some(choices(groupKeys.group), 1).map((group) => [groupKeys.group, group] as const),
    ];
    this.#menus.push({ start: pairs, features, filterKey: keys.filter, usual });
  }

  /** Each feature gets a turn before any gets a second. Up to two other features join the one whose turn it is. */
  next(): Pairs {
    const { random } = this;
    if (this.#turns.length === 0) {
      this.#turns = random.some([
        ...this.#eachFeature(),
        ...this.#menus.map((menu): [Menu, undefined] => [menu, undefined]),
      ]);
    }
    const [menu, own] = this.#turns.pop() as [Menu, Feature | undefined];
    const others = random.some(
      menu.features.filter((other) => other !== own),
      random.below(3),
    );
    const drawn = others.map(({ kind, draw }, at) => {
      const group = random.pick([`[not]`, `[or][${at}]`, '', '', '']);
      return group && ['field', 'filter'].includes(kind) ? nestedUnder(menu.filterKey + group, draw()) : draw();
    });
    return [menu.usual(), ...drawn, own?.draw() ?? []].reduce(replacing, menu.start);
  }

  /** Each feature of a kind without any other, since another filter may take away the rows that show a fault. */
  alone(wanted: Feature['kind']): Pairs[] {
    return this.#eachFeature().flatMap(([menu, { name, kind, draw }]) => {
      if (kind !== wanted) return [];
      const own = kind === 'sort' || kind === 'group' ? readUrl(name) : draw();
      return [[menu.usual(), own].reduce(replacing, menu.start)];
    });
  }

  /**
   * A subquery without the tenant shows only for the value of a hidden row, and a drawn value is rarely such a value.
   * So each block and custom filter gets the hidden values of the tables that `tablesOf` finds in its SQL.
   */
  async *withHiddenValues(tablesOf: (pairs: Pairs) => Promise<readonly StoredTable[]>): AsyncGenerator<Pairs> {
    for (const [menu, { name, schema, draw }] of this.#eachFeature()) {
      if (!schema) continue;
      const pairs = [menu.usual(), draw()].reduce(replacing, menu.start);
      for (const text of this.values.hiddenIn(await tablesOf(pairs), schema)) {
        yield pairs.map(([sent, value]) => [sent, sent === name ? text : value]);
      }
    }
  }

  /** Every malformed form of each param that the application's code may read, and one form for each field. */
  *malformed(): Generator<Pairs> {
    for (const [menu, { name: feature, kind, draw }] of this.#eachFeature()) {
      const good = draw();
      const [name, value] = good.find(([sent]) => sent === feature) ?? good[0] ?? [feature, ''];
      const forms = this.random.some(malformed(name, value), ['filter', 'param'].includes(kind) ? undefined : 1);
      for (const form of forms) yield [menu.usual(), good, form].reduce(replacing, menu.start);
    }
  }

  #eachFeature(): [Menu, Feature][] {
    const all = this.#menus.flatMap((menu) => menu.features.map((feature): [Menu, Feature] => [menu, feature]));
    return uniqBy(all, ([, { name, kind }]) => `${kind} ${name}`);
  }

  /** Makes a function that draws a value of one of these fields. */
  async #valueOf(paths: readonly FieldSource[], pairs: Pairs, participant: Participant): Promise<() => string> {
    const pools: string[][] = [];
    for (const path of paths) {
      const key = typeof path === 'string' ? path : `computed ${path.name}`;
      const known = this.#fields.get(key);
      const found = known?.listed.length
        ? known
        : await sampleField(this.specimen, pairs, participant, path, this.samples);
      this.#fields.set(key, found);
      pools.push(...[found.listed, found.listed, found.listed, found.others].filter((pool) => pool.length > 0));
    }
    return () => this.random.pick(this.random.pick(pools) ?? []) ?? '';
  }

  #test({ name, operator, schema }: FieldTest, value: () => string): Pairs {
    const one = (): Pairs => {
      const text = ['present', 'null'].includes(operator) ? '' : value();
      if (!text) return this.values.draw(name, schema.type === 'array' ? Object(schema.items) : schema);
      return [[name, /cont|word/.test(operator) ? this.#partOf(text) : text]];
    };
    return schema.type === 'array' ? [...one(), ...one()] : one();
  }

  /** One word of a text, or the start of that word. */
  #partOf(text: string): string {
    const word = [...(this.random.pick(text.trim().split(/\s+/)) || 'a')];
    return word.slice(0, this.random.oneIn(2) ? 3 : undefined).join('');
  }
}

/** `name` for `-name`, and `issuedAt` for `issuedAt:month`. */
const bare = (choice: string): string => choice.replace(/^-|:.*/g, '');

function enumOf(schema: JsonSchema | undefined): string[] {
  const items: JsonSchema = Object(schema?.items);
  return [items, ...((items.anyOf ?? []) as JsonSchema[])].flatMap((one) => choicesOf(one) ?? []);
}

/** A later param replaces an earlier param of its name. */
function replacing(earlier: Pairs, later: Pairs): Pairs {
  const plain = later.map(([name]) => name).filter((name) => !/\[(or|not)\]/.test(name));
  return [...withoutParams(earlier, ...plain.map(stemOf)), ...later];
}
