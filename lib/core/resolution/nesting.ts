import { DeclarationError } from '../errors.js';

const DEEPEST = 50;
/** One count serves all requests, because resolution is synchronous. */
let depth = 0;

/** Runs a resolution that may be inside another resolution. Endless nesting becomes an error that names the remedy. */
export function nested<Result>(owner: string, resolve: () => Result): Result {
  if (depth >= DEEPEST) {
    const remedy = 'pass resolvedScope a key or override that turns the calling block off, and let no query use itself';
    throw new DeclarationError(owner, `its resolutions nest without end; ${remedy}`);
  }
  depth += 1;
  try {
    return resolve();
  } finally {
    depth -= 1;
  }
}
