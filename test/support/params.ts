import { Query } from '../../lib/index.js';

/** A query whose scope is the list of values that its one block got; empty if that did not run. */
export const queryTaking = (criteria, settings = {}) =>
  Query.define((query) => {
    query.configure(settings);
    query.baseScope(() => []);
    query.queryBy(...[criteria].flat(), (_, ...values) => values);
  });

export const valuesFor = (criteria, input, settings = {}) =>
  new (queryTaking(criteria, settings))(input).resolvedScope();

export const issuesFor = (criteria, input, settings = {}) =>
  new (queryTaking(criteria, settings))(input).safeResolve().error?.issues ?? [];

/** Each problem as `code: message`. */
export const problemsFor = (criteria, input, settings = {}) =>
  issuesFor(criteria, input, settings).map(({ code, message }) => `${code}: ${message}`);

export const paramsOf = (input, settings = {}) => new (queryTaking([], settings))(input).params;
