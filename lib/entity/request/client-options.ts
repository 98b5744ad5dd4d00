// Options of a method that usually come from a client's body, such as `expect` and `first`.
import { SETTINGS } from '../../core/declarations/settings.js';
import { problemsOf, type ReadSettings, readParams } from '../../core/params/read.js';
import { refuseAll } from '../../core/params/refusal.js';

const USUAL_SETTINGS = SETTINGS([]);

/** Reads an option under the limits of a param, so that no cast meets a deep array or a huge text. */
export function withinLimits(value: unknown, name: string, settings: ReadSettings = USUAL_SETTINGS): unknown {
  if (value === undefined) return undefined;
  const params = readParams({ [name]: value }, settings);
  refuseAll(problemsOf(params));
  return params[name];
}
