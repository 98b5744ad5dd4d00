import type { Viewer } from '../declarations/registry.js';
import { InvalidParamsError, type ParamIssue } from '../errors.js';
import { parentsOf } from './keys.js';
import { type Limits, type ParamsInput, problemsOf, type ReadSettings, readParams } from './read.js';
import { excerpt, refuseAll } from './refusal.js';
import type { Params } from './values.js';

export interface Translated {
  readonly params: Params;
  /** For each param that the client has sent under another name, the client's name: `sort` maps to `_sort`. */
  readonly sentAs: ReadonlyMap<string, string>;
}

/** Rewrites a client's params into the params that the class reads, before defaults, sifters and blocks see them. */
export interface Translator {
  /**
   * Params that contain other params, and so may be as long as a whole query string. Their contents are limited as
   * usual.
   */
  readonly longParams: readonly string[];
  /** Whether `null` is a value and not a blank. A query string writes `null` as a param name without `=`. */
  readonly hasNull: boolean;
  translate(params: Params, limits: Limits): Translated;
}

/** The translator of a class, which may depend on its other declarations, and on the input. */
export const TRANSLATOR = (entries: readonly ((view: Viewer, input: ParamsInput) => Translator | undefined)[]) =>
  entries.at(-1);

type Translation = Pick<Translated, 'sentAs'> & { readonly translator: Translator };

const TRANSLATIONS = new WeakMap<Params, Translation>();

/** The translation that made these params, or `undefined` if the client sent them as they are. */
export const translationOf = (params: Params): Translation | undefined => TRANSLATIONS.get(params);

export function readTranslated(input: ParamsInput, settings: ReadSettings, translator: Translator): Params {
  const longParams = [...settings.longParams, ...translator.longParams];
  const sent = readParams(input, { ...settings, longParams, hasNull: translator.hasNull });
  refuseAll(problemsOf(sent));
  const { params, sentAs } = translator.translate(sent, settings.limits);
  try {
    const checked = readParams(params, settings);
    TRANSLATIONS.set(checked, { translator, sentAs });
    return checked;
  } catch (error) {
    throw error instanceof InvalidParamsError ? new InvalidParamsError(asSent(error.issues, sentAs)) : error;
  }
}

/** Makes each issue name the param that the client knows: `_sort` where the class has read `sort`. */
export function asSent(issues: readonly ParamIssue[], sentAs: Translated['sentAs']): ParamIssue[] {
  return issues.map((problem) => {
    const { param, code, message } = problem;
    const read = [param, ...parentsOf(param)].find((name) => sentAs.has(name)) ?? '';
    const sent = sentAs.get(read);
    if (sent === undefined) return problem;
    // `filter[id][gt]` tells the client more than `filter[id]`, but `_sort[0]` is nothing that it has written.
    const renamed = sent.endsWith(']') ? sent + param.slice(read.length) : sent;
    const subject = excerpt(param);
    const rest = message.startsWith(subject) ? message.slice(subject.length) : `: ${message}`;
    return { param: renamed, code, message: excerpt(renamed) + rest };
  });
}
