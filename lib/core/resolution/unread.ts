import { DeclarationError } from '../errors.js';
import { nearestTypo } from '../suggestions.js';
import type { Plan } from './plan.js';

/**
 * Refuses a key or an override that nothing has read and that looks like a mistake, as ignoring it would give more
 * rows than the code asked for. `plans` are those of the resolved query and of the queries composed into it.
 */
export function refuseUnreadArguments(owner: string, plans: readonly [Plan, ...Plan[]]): void {
  const [{ layers, findings }] = plans;
  const isSiftedBy = (name: string) =>
    plans[0].sifters.some(({ block }) => block.criteria.some(({ key, compute }) => key === name && !compute));
  const unclaimed = Object.keys(layers.sources.overrides).filter(
    (name) => !findings.claimed.has(name) && !isSiftedBy(name),
  );
  if (unclaimed.length === 0) return;
  const declared = plans.flatMap((plan) => [...plan.declaredKeys(true)]);

  for (const name of unclaimed) {
    if (declared.some((key) => key === name || key.startsWith(`${name}[`))) continue;
    // The plan of a query from an older copy of siftscope does not tell what was read.
    if (plans.some((plan) => plan.readArguments?.has(name))) continue;
    const kind = layers.sourceOf(name);
    const isExcused = plans.some(hasIdleSifter);
    const meant = nearestTypo(name, kind === 'key' ? plans.flatMap(switchesOf) : isExcused ? [] : declared);
    const known = findings.remedies.get(name);
    const remedy = known && (known.despiteSifters || !isExcused) ? known.remedy : meant && `did you mean '${meant}'?`;
    if (remedy) throw new DeclarationError(owner, `nothing reads the ${kind} '${name}'; ${remedy}`);
  }
}

/** The params that can be `true`, which is all that a key can set. */
const switchesOf = ({ sifters, blocks }: Plan): string[] =>
  [...sifters, ...blocks]
    .flatMap(({ block }) => block.criteria)
    .filter((criterion) => !criterion.compute && (criterion.describe()[0]?.schema.type ?? 'boolean') === 'boolean')
    .map(({ key }) => key);

/** An override may be meant for a block inside a sifter that did not fit, whose keys nobody knows. */
const hasIdleSifter = ({ sifters }: Plan): boolean => sifters.some(({ block, ran }) => !ran && !block.explainedAs);
