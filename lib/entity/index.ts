export { EntityQuery } from './entity-query.js';
export { repositoryFor } from './repository.js';
export type { CursorPage } from './results/cursor-page.js';
export type { FacetValue } from './results/facets.js';
export type { Page } from './results/offset-page.js';
export type { Plain } from './results/plain.js';
export type { OperatorDefinition } from './schema/operators.js';
