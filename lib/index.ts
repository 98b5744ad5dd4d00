export { Query } from './builder/query.js';
export {
  DeclarationError,
  GuardViolationError,
  InvalidParamsError,
  type ParamIssue,
  UndefinedScopeError,
} from './core/errors.js';
export type { Param, ParamDescription } from './core/params/criteria.js';
export { param } from './core/params/param.js';
export type { ParamsInput } from './core/params/read.js';
export type { SafeResult } from './core/query.js';
export type { BlockEvent, CallEvent, RunEvent } from './core/resolution/events.js';
export { logQueries } from './core/resolution/log.js';
export type { Explanation } from './core/resolution/report.js';
