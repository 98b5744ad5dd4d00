// Every default is read by something.

import { PAGE } from '../../entity/methods/page.js';
import type { Participant } from '../../entity/participant.js';
import { Breach } from '../report.js';
import { BUILT_IN_FLAGS, labelOf } from '../sifting.js';
import { accessOf, formOf, resolutionsOf, type Specimen, type Trial } from '../specimen.js';
import { stemOf } from '../url.js';

/** Watches which defaults the requests have, and which params the declarations read. */
export class Defaults {
  readonly #declared = new Map<string, { value: unknown; owner: string; trials: Trial[] }>();
  readonly #read = new Set<string>(BUILT_IN_FLAGS);
  readonly #ran = new Map<string, boolean>();

  watch(trial: Trial): void {
    const { keys, groupKeys } = trial.participant.offering.settings;
    for (const key of [...Object.values(keys), ...Object.values(groupKeys)]) this.#read.add(key);
    for (const resolution of resolutionsOf(trial.participant)) {
      const { layers, blocks, sifters } = resolution.plan;
      for (const key of resolution.declaredKeys(false)) this.#read.add(key).add(stemOf(key));
      for (const [key, given] of layers.defaults) {
        const known = this.#declared.get(key) ?? { ...given, trials: [] };
        if (!this.#read.has(key)) known.trials.push(trial);
        this.#declared.set(key, known);
      }
      for (const { block, ran = false } of [...blocks, ...sifters]) {
        if (block.isBuiltIn || block.explainedAs) continue;
        const label = labelOf(blocks.some((match) => match.block === block) ? 'block' : 'sifter', block);
        this.#ran.set(label, ran || Boolean(this.#ran.get(label)));
      }
    }
  }

  async unread({ tally }: Specimen): Promise<Breach[]> {
    const breaches: Breach[] = [];
    const idle = [...this.#ran].find(([, ran]) => !ran)?.[0];
    for (const [key, { value, owner, trials }] of this.#declared) {
      tally.checks.declaration += 1;
      if (this.#read.has(key) || (await isReadByCode(key, value, trials))) continue;
      const label = `The default '${key}' of ${owner}`;
      if (idle) tally.miss(label, `nothing has read it, but ${idle.replace('The', 'the')} has not run`);
      else {
        const answers = { expected: `a filter, a block or a sifter that reads '${key}'`, actual: 'none' };
        breaches.push(
          new Breach('declaration', trials[0]?.pairs ?? [], `nothing reads the default '${key}' of ${owner}`, answers),
        );
      }
    }
    return breaches;
  }
}

/** A resolution notes which overrides the application's code reads from `params`. So the default becomes an override. */
async function isReadByCode(key: string, value: unknown, trials: readonly Trial[]): Promise<boolean> {
  for (const trial of trials) {
    let participant: Participant | undefined;
    const method: typeof PAGE = {
      ...PAGE,
      run(call) {
        participant = call.participant;
        return PAGE.run(call);
      },
    };
    await trial.specimen
      .ask(trial.pairs, (query, flags) =>
        accessOf(query).run(method, { ...flags, ...formOf(trial), overrides: { ...flags.overrides, [key]: value } }),
      )
      .catch(() => {});
    if (participant && resolutionsOf(participant).some(({ plan }) => plan.readArguments.has(key))) return true;
  }
  return false;
}
