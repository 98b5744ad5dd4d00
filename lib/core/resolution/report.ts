import { inspect } from 'node:util';
import uniqBy from 'lodash/uniqBy.js';
import type { GuardViolationError, InvalidParamsError } from '../errors.js';
import type { Inlined } from '../inlined.js';
import type { JsonSchema, ParamDescription } from '../params/criteria.js';
import { parentsOf } from '../params/keys.js';
import { excerpt } from '../params/refusal.js';
import { isUnfilled, type Params, paramAt } from '../params/values.js';
import { isRuledOut } from './calls.js';
import type { Match } from './matcher.js';
import { matchesOf } from './plan.js';
import type { Resolution } from './resolution.js';

type ExplainedStep = Inlined<{
  name: string;
  /** The class or sifter that declared the step. */
  owner: string;
  ran: boolean;
  /** Why the step did not run. */
  reason?: string;
}>;

/** What one call did and why. As a string it is laid out for reading. */
export interface Explanation {
  query: string;
  /** `source` is `override`, `key` (a flag), `params` or `default of …`. */
  params: { name: string; value: unknown; source: string; used: boolean }[];
  sifters: ExplainedStep[];
  /** In the order in which they run. */
  blocks: ExplainedStep[];
  sql?: string;
  error?: InvalidParamsError | GuardViolationError;
  toString(): string;
}

export function explain(resolution: Resolution, error: Explanation['error']): Explanation {
  const read = new Set([...resolution.declaredKeys()].flatMap((key) => [key, ...parentsOf(key)]));
  const sql = error ? undefined : resolution.scope.describe();
  const parts = resolution.withParts();
  const explanation: Explanation = {
    query: resolution.name,
    params: uniqBy(parts.flatMap(paramsOf), 'name').map((param) => ({ ...param, used: read.has(param.name) })),
    sifters: parts.flatMap((part) => part.plan.sifters.flatMap((match) => stepsOf(match, ''))),
    blocks: blocksOf(resolution, error && 'the request was refused'),
    ...(error ? { error } : sql !== undefined && { sql }),
  };
  return Object.defineProperty(explanation, 'toString', { value: () => layOut(explanation) });
}

/** The client's params and the defaults that reached a block or sifter, with their values after the cast. */
export function appliedParams(resolution: Resolution): Record<string, unknown> {
  const applied: Record<string, unknown> = {};
  for (const { plan } of withPartsThatRan(resolution)) {
    for (const { block, values, ran } of matchesOf(plan)) {
      if (!ran) continue;
      for (const [position, { key, compute }] of block.criteria.entries()) {
        const value = values?.[position];
        if (!compute && value !== undefined && !plan.layers.isCalled(key)) applied[key] = value;
      }
    }
  }
  return applied;
}

/** The params in effect that a declaration names or reads, whether or not its block ran. */
export function declaredParams(resolution: Resolution): Params {
  const keys = resolution.declaredKeys();
  const entries = [...keys]
    .filter((key) => !parentsOf(key).some((parent) => keys.has(parent)))
    .map((key) => [key, paramAt(resolution.plan.layers.effective, key)]);
  return Object.freeze(Object.fromEntries(entries.filter(([, value]) => value !== undefined)));
}

/** The params that this caller may send: those of the class, and of the sifters that apply. */
export function describeParams(resolution: Resolution): ParamDescription[] {
  const described = new Map<string, ParamDescription>();
  for (const { plan, query } of resolution.withParts()) {
    for (const { block } of matchesOf(plan)) {
      if (block.internal || isRuledOut(block, query)) continue;
      // A block with an exact value among its criteria requires its other params only from requests that have that
      // value.
      const isGeneral = block.criteria.every(({ otherwise }) => otherwise !== 'exclude');
      for (const next of block.criteria.flatMap((criterion) => criterion.describe(query))) {
        if (plan.layers.isCalled(next.name)) continue;
        const known = described.get(next.name);
        const value = plan.layers.defaults.get(next.name)?.value;
        described.set(next.name, {
          name: next.name,
          schema: withDefault(merged(known?.schema ?? {}, next.schema), value),
          description: known?.description ?? next.description,
          required: Boolean(known?.required || (next.required && isGeneral)) && value === undefined,
        });
      }
    }
  }
  return [...described.values()];
}

/** Merges the schemas of a param that several blocks read. The first schema with a type wins. Exact values add up. */
function merged(known: JsonSchema, next: JsonSchema): JsonSchema {
  // Each composed query adds its own members to `filter`.
  if (known.properties) return { ...known, properties: { ...Object(next.properties), ...Object(known.properties) } };
  if (known.type) return known;
  const examples = [...new Set([known.examples ?? [], next.examples ?? []].flat())];
  return { ...known, ...next, ...(examples.length > 0 && { examples }) };
}

function withDefault(schema: JsonSchema, value: unknown): JsonSchema {
  if (!['boolean', 'number', 'string'].includes(typeof value)) return schema;
  // The default sort may have a sort term that is not offered to this caller, who must not learn its name.
  const offered: unknown[] | undefined = Object(schema.items).enum;
  const terms = String(value).split(/\s*,\s*/);
  if (offered && !terms.every((term) => offered.includes(term))) return schema;
  return { ...(typeof value !== 'string' && !schema.anyOf && { type: typeof value }), ...schema, default: value };
}

export function withPartsThatRan(resolution: Resolution): Resolution[] {
  if (resolution.composed.size === 0) return [resolution];
  const parts = resolution.plan.blocks.flatMap(({ block, ran }) => (ran && resolution.composed.get(block)) || []);
  return [resolution, ...parts.flatMap(withPartsThatRan)];
}

function paramsOf({ plan }: Resolution) {
  const { layers } = plan;
  const layered = Object.entries(layers.effective).map(([name, value]) => ({
    name,
    // A value that does not fit the type of its default is shown as it was sent.
    value: value === undefined ? paramAt(layers.given, name) : value,
    source: layers.sourceOf(name),
  }));
  const own = matchesOf(plan).flatMap((match) => ownDefaultsOf(match, layers.effective));
  return [...layered.filter(({ name }) => !own.some((param) => param.name === name)), ...own];
}

/**
 * The values that come from the `default` option of a `param.*`. No layer has them, as they apply to one block only.
 */
function ownDefaultsOf({ block, values }: Match, params: Params) {
  return block.criteria.flatMap(({ key, fits, otherwise, compute }, position) => {
    const hasDefault = !compute && otherwise !== 'exclude' && fits(undefined);
    if (!values || !hasDefault || !isUnfilled(paramAt(params, key))) return [];
    return [{ name: key, value: values[position], source: `default of ${block.owner}` }];
  });
}

/** `cause` is the reason, if any, why the remaining blocks of this resolution did not run. */
function blocksOf(resolution: Resolution, cause: string | undefined): ExplainedStep[] {
  const { haltedBy } = resolution;
  const interruption = cause ?? (haltedBy ? `${haltedBy} halted the run` : 'a callback skipped it');
  return resolution.plan.blocks.flatMap((match) => {
    const steps = stepsOf(match, interruption);
    const part = resolution.composed.get(match.block);
    return [...steps, ...(part ? blocksOf(part, steps[0]?.reason ?? cause) : [])];
  });
}

function stepsOf({ block, values, ran, reason }: Match, interruption: string): ExplainedStep[] {
  const declarations = block.explainedAs ? (values ? block.explainedAs(values) : []) : [block];
  return declarations.map(({ name, owner }) =>
    ran ? { name, owner, ran } : { name, owner, ran: false, reason: reason ?? interruption },
  );
}

function layOut({ query, params, sifters, blocks, sql, error }: Explanation): string {
  const section = (title: string, lines: string[]) =>
    lines.length > 0 ? [`${title}:`, ...lines.map((line) => `  ${line}`)] : [];
  const step = ({ name, owner, ran, reason }: ExplainedStep) =>
    `${ran ? '+' : '-'} ${name} (${owner})${ran ? '' : `: ${reason}`}`;
  const param = ({ name, value, source, used }: Explanation['params'][number]) =>
    `${excerpt(name)} = ${inspect(value, { breakLength: Infinity, compact: true, depth: 6 })} (${source}${used ? '' : '; nothing reads it'})`;
  return [
    query,
    ...section('params', params.map(param)),
    ...section('sifters', sifters.map(step)),
    ...section('blocks', blocks.map(step)),
    ...section('sql', sql ? [sql] : []),
    ...section('error', error ? [error.message] : []),
  ].join('\n');
}
