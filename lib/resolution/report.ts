import { inspect } from 'node:util';
import type { GuardViolationError, InvalidParamsError } from '../errors.js';
import type { ParamDescription } from '../params/criteria.js';
import { paramAt } from '../params/values.js';
import { isBuilder } from '../scope/orm-internals.js';
import { isRuledOut } from './calls.js';
import type { Match } from './matcher.js';
import type { Resolution } from './resolution.js';

export interface ExplainedStep {
  name: string;
  /** The class or sifter that declared it. */
  owner: string;
  ran: boolean;
  /** Why it did not. */
  reason?: string;
}

/** What one call did and why. As a string it is laid out for reading. */
export interface Explanation {
  query: string;
  /** `source` is `override`, `key`, `params` or `default of …`. */
  params: { name: string; value: unknown; source: string; used: boolean }[];
  sifters: ExplainedStep[];
  /** In the order in which they run. */
  blocks: ExplainedStep[];
  sql?: string;
  error?: InvalidParamsError | GuardViolationError;
  toString(): string;
}

export function explain(resolution: Resolution, error: Explanation['error']): Explanation {
  const { layers } = resolution.plan;
  const declared = [...resolution.declaredKeys()];
  const scope = resolution.scope.value;
  const explanation: Explanation = {
    query: resolution.name,
    params: Object.entries(layers.effective).map(([name, value]) => ({
      name,
      value: value ?? paramAt(layers.given, name) ?? value,
      source: layers.sourceOf(name),
      used: declared.some((key) => key === name || key.startsWith(`${name}[`)),
    })),
    sifters: withParts(resolution).flatMap((part) => part.plan.sifters.map((match) => toStep(match, part, error))),
    blocks: blocksOf(resolution, error),
    ...(error ? { error } : isBuilder(scope) && { sql: scope.clone().getFormattedQuery() }),
  };
  return Object.defineProperty(explanation, 'toString', { value: () => layOut(explanation) });
}

/** The caller's params and the defaults that a block or sifter took up, as those got them. */
export function appliedParams(resolution: Resolution): Record<string, unknown> {
  const applied: Record<string, unknown> = {};
  for (const { plan } of withParts(resolution)) {
    for (const { block, values, ran } of plan.sifters.concat(plan.blocks)) {
      if (!ran) continue;
      for (const [position, { key, compute }] of block.criteria.entries()) {
        const value = values?.[position];
        if (!compute && value !== undefined && !plan.layers.isCalled(key)) applied[key] = value;
      }
    }
  }
  return applied;
}

/** The params that the class and the fitting sifters take from this caller. */
export function describeParams(resolution: Resolution): ParamDescription[] {
  const described = new Map<string, ParamDescription>();
  for (const { plan, query } of withParts(resolution)) {
    for (const { block } of [...plan.sifters, ...plan.blocks]) {
      if (block.internal || isRuledOut(block, query)) continue;
      for (const next of block.criteria.flatMap((criterion) => criterion.describe(query as never))) {
        if (plan.layers.isCalled(next.name)) continue;
        const known = described.get(next.name);
        const value = plan.layers.defaults.get(next.name)?.value;
        described.set(next.name, {
          name: next.name,
          schema: withDefault(known?.schema.type ? known.schema : { ...known?.schema, ...next.schema }, value),
          description: known?.description ?? next.description,
          required: Boolean(known?.required || next.required) && value === undefined,
        });
      }
    }
  }
  return [...described.values()];
}

function withDefault(schema: ParamDescription['schema'], value: unknown): ParamDescription['schema'] {
  if (!['boolean', 'number', 'string'].includes(typeof value)) return schema;
  return { ...(typeof value !== 'string' && { type: typeof value }), ...schema, default: value };
}

function withParts(resolution: Resolution): Resolution[] {
  return [resolution, ...[...resolution.composed.values()].flatMap(withParts)];
}

function blocksOf(resolution: Resolution, error: unknown): ExplainedStep[] {
  return resolution.plan.blocks.flatMap((match) => {
    const part = match.ran && resolution.composed.get(match.block);
    return [toStep(match, resolution, error), ...(part ? blocksOf(part, error) : [])];
  });
}

function toStep({ block: { name, owner }, ran, reason }: Match, { halted }: Resolution, error: unknown): ExplainedStep {
  if (ran) return { name, owner, ran };
  const interruption = error ? 'the request was refused' : halted ? 'the run was halted' : 'a callback skipped it';
  return { name, owner, ran: false, reason: reason ?? interruption };
}

function layOut({ query, params, sifters, blocks, sql, error }: Explanation): string {
  const section = (title: string, lines: string[]) =>
    lines.length > 0 ? [`${title}:`, ...lines.map((line) => `  ${line}`)] : [];
  const step = ({ name, owner, ran, reason }: ExplainedStep) =>
    `${ran ? '+' : '-'} ${name} (${owner})${ran ? '' : `: ${reason}`}`;
  const param = ({ name, value, source, used }: Explanation['params'][number]) =>
    `${name} = ${inspect(value, { breakLength: Infinity, compact: true, depth: 6 })} (${source}${used ? '' : '; nothing reads it'})`;
  return [
    query,
    ...section('params', params.map(param)),
    ...section('sifters', sifters.map(step)),
    ...section('blocks', blocks.map(step)),
    ...section('sql', sql ? [sql] : []),
    ...section('error', error ? [error.message] : []),
  ].join('\n');
}
