export { EntityQuery } from './entity-query.js';
export type { OperatorDefinition } from './filtering/operators.js';
export type { CursorPage } from './paging/cursor-page.js';
export type { FacetValue } from './paging/facets.js';
export type { Page } from './paging/offset-page.js';
export type { Plain } from './paging/plain.js';
export { repositoryFor } from './repository.js';
