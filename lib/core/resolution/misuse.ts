// Explains the TypeErrors of a callback that looks for the scope in the wrong place. This happens only after the error,
// because `scope` must stay `undefined` for the guards that test it, and the first argument must stay the query.
import { DeclarationError } from '../errors.js';

const MISSING_METHOD = /^([\w$]+)(?:\.[\w$]+ is not a function| is not iterable)/;
const READ_OF_UNDEFINED = /^Cannot read properties of undefined \(reading '(\w+)'\)/;
const FIRST_PARAMETER = /^(?:[\w$\s]*\(\s*)?([\w$]+)\s*(?:[,)]|=>)/;

/** Whether `callback` has failed because it uses its first argument as something that the argument is not. */
function misusesArgument({ message }: TypeError, callback: unknown): boolean {
  const [, receiver] = MISSING_METHOD.exec(message) ?? [];
  return receiver !== undefined && receiver === FIRST_PARAMETER.exec(String(callback))?.[1];
}

function readsMissingScope({ message }: TypeError, callback: unknown): boolean {
  const [, member] = READ_OF_UNDEFINED.exec(message) ?? [];
  return member !== undefined && new RegExp(`\\bscope\\d*\\s*(\\.|:\\s*\\{)\\s*${member}\\b`).test(String(callback));
}

/** The error to throw for an `error` of a callback whose first argument is the query. `step` names the callback. */
export function explainedMisuse(error: unknown, callback: unknown, owner: string, step: string): unknown {
  if (!(error instanceof TypeError)) return error;
  const fail = (problem: string) => new DeclarationError(owner, `${step} ${problem}`, { cause: error });
  if (misusesArgument(error, callback)) {
    const remedy = 'to use the scope, write ({ scope }, value) => …';
    return fail(`gets the query as its first argument, and not the scope (${error.message}); ${remedy}`);
  }
  if (!readsMissingScope(error, callback)) return error;
  const remedy = 'use the scope in a block, which can also call guard(condition)';
  return fail(`reads scope, which is undefined until a base scope has run; ${remedy}`);
}

/** Like `explainedMisuse`, for a sifter, whose first argument takes declarations. */
export function explainedMisuseInSifter(error: unknown, sifter: unknown, owner: string): unknown {
  if (!(error instanceof TypeError && (misusesArgument(error, sifter) || readsMissingScope(error, sifter))))
    return error;
  const remedy = 'to use the scope, declare a block, as in (sift) => sift.query(({ scope }) => …)';
  const problem = `the sifter gets the class to declare on, and no scope (${error.message}); ${remedy}`;
  return new DeclarationError(owner, problem, { cause: error });
}
