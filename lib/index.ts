export {
  DeclarationError,
  GuardViolationError,
  InvalidParamsError,
  type ParamIssue,
  UndefinedScopeError,
} from './errors.js';
export type { Param, ParamDescription } from './params/criteria.js';
export { param } from './params/param.js';
export type { ParamsInput } from './params/read.js';
export { Query, type SafeResult } from './query.js';
export type { BlockEvent, RunEvent } from './resolution/events.js';
export { logQueries } from './resolution/log.js';
export type { Explanation } from './resolution/report.js';
