import { checkOptions, is, mustBe } from '../core/declarations/options.js';
import { ownerOf } from '../core/declarations/registry.js';
import { DeclarationError } from '../core/errors.js';
import { EntityQuery } from '../entity/entity-query.js';
import { Random } from './random.js';
import { VerificationError, type VerificationReport } from './report.js';
import { Specimen } from './specimen.js';
import { readUrl } from './url.js';
import { Verification } from './verification.js';

export interface VerifyOptions {
  /** The attributes of one caller, such as `{ em, company }`. */
  attributes?: object;
  /** URLs or query strings to try beside the drawn requests. They also supply values for the params of blocks. */
  examples?: readonly string[];
  /** The same seed draws the same requests from the same class and rows; 1 by default. */
  seed?: number;
  /** How many requests to draw; 200 by default. */
  requests?: number;
  /** Flags and overrides for every call, as `page()` takes them. */
  keys?: readonly string[];
  overrides?: object;
}

const OPTIONS = {
  attributes: mustBe((value) => typeof value === 'object', 'an object, such as { em, company }'),
  examples: mustBe(is.listOf(is.text), `a list of query strings, such as ['name=Ann']`),
  seed: mustBe(Number.isSafeInteger, 'a whole number'),
  requests: mustBe(is.count, 'a whole number of at least 1'),
  keys: mustBe(is.listOf(is.text), 'a list of flags'),
  overrides: {},
};

/**
 * Tests a class on the rows of its database, with requests that are drawn from its declarations. No row is changed.
 * Rejects with a `VerificationError` if the class breaks a law.
 *
 * ```ts
 * test('UserQuery', () => verifyQuery(UserQuery, { attributes: { em, company }, examples: ['who=Ann'] }));
 * ```
 */
export async function verifyQuery(
  queryClass: new (...args: never[]) => { readonly paramKeys: object },
  options?: VerifyOptions,
): Promise<VerificationReport> {
  if (!(queryClass?.prototype instanceof EntityQuery)) {
    const remedy = 'pass the class itself, and install one copy of siftscope';
    throw new DeclarationError('verifyQuery', `it needs a class that extends EntityQuery; ${remedy}`);
  }
  const owner = ownerOf(queryClass);
  const checked: VerifyOptions = checkOptions(owner, 'verifyQuery', options, OPTIONS);
  const { attributes, examples = [], seed = 1, requests = 200, keys = [], overrides = {} } = checked;
  const specimen = new Specimen(queryClass, attributes, { keys, overrides });
  const findings = await new Verification(specimen, new Random(seed), examples.map(readUrl), requests).run();
  const { requests: sent, refused, checks, untried } = specimen.tally;
  const report = { seed, requests: sent, refused, checks, untried };
  if (findings.length > 0) throw new VerificationError(owner, findings, report);
  return report;
}
