export type { ListParams, ParamValue } from './list-params.js';
export { parseQueryString } from './parse.js';
export { toQueryString } from './write.js';
