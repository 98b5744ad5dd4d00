// Every default is read by something.

import { InvalidParamsError } from '../../core/errors.js';
import { GROUPINGS, INCLUDES, SORTS } from '../../entity/declarations/registries.js';
import { PAGE } from '../../entity/methods/page.js';
import type { Participant } from '../../entity/participant.js';
import { Breach } from '../report.js';
import { BUILT_IN_FLAGS, labelOf } from '../sifting.js';
import { accessOf, formOf, type Refused, resolutionsOf, type Specimen, type Trial } from '../specimen.js';
import { stemOf } from '../url.js';

/** Watches which defaults the requests have, and which params the declarations read. */
export class Defaults {
  readonly #declared = new Map<string, { value: unknown; owner: string; trials: Trial[] }>();
  readonly #read = new Set<string>(BUILT_IN_FLAGS);
  readonly #ran = new Map<string, boolean>();

  watch(trial: Trial): void {
    for (const key of trial.participant.composition().participants.flatMap(controlParamsOf)) this.#read.add(key);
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

/** A class without `sortBy` ignores a default for `sort`. The same goes for includes and groups. */
function controlParamsOf({ offering }: Participant): string[] {
  const { sort, direction, include, ...others } = offering.settings.keys;
  const ifDeclared = ({ all }: { all: readonly unknown[] }, ...keys: string[]) => (all.length > 0 ? keys : []);
  return [
    ...Object.values(others),
    ...ifDeclared(offering.declared(SORTS), sort, direction),
    ...ifDeclared(offering.declared(INCLUDES), include),
    ...ifDeclared(offering.declared(GROUPINGS), ...Object.values(offering.settings.groupKeys)),
  ];
}

/** A bad value in a default gives a 400 to a client who has sent nothing. */
export function refusedDefault({ cause }: Refused, participant: Participant): Breach | undefined {
  const isDefault = (key: string) => resolutionsOf(participant).some(({ plan }) => plan.layers.defaults.has(key));
  const issues = cause instanceof InvalidParamsError ? cause.issues : [];
  const issue = issues.find(({ param, code }) => code !== 'required' && isDefault(stemOf(param)));
  const answers = { expected: 'no error', actual: cause };
  return issue && new Breach('declaration', [], `the class refuses its own default '${issue.param}'`, answers);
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
