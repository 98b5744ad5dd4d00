import { DeclarationError } from '../errors.js';
import { nearestTypo } from '../suggestions.js';
import { matchesOf, namedCriteria, type Plan } from './plan.js';

/**
 * Refuses a flag or an override that nothing has read and that looks like a mistake. Ignoring the mistake would give
 * more rows than the code asked for. `plans` belong to the resolved query and to its composed queries.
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

/** The params that can be `true`, which is the only value that a flag can set. */
const switchesOf = (plan: Plan): string[] =>
  matchesOf(plan)
    .flatMap(({ block }) => namedCriteria(block))
    .filter((criterion) => (criterion.describe()[0]?.schema.type ?? 'boolean') === 'boolean')
    .map(({ key }) => key);

/** Whether some sifter did not apply. Its blocks are then unknown, and an override may be meant for them. */
const hasIdleSifter = ({ sifters }: Plan): boolean => sifters.some(({ block, ran }) => !ran && !block.explainedAs);
