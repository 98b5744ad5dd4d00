// A compiler can name a type of `siftscope`, such as `ParamIssue`, only if it has loaded that entry point.
export type {} from '../index.js';
export type { Protocol } from '../protocols/protocol.js';
export type { PageLinks, ProblemDetails } from '../protocols/response.js';
export { type InputSchema, inputSchema } from './input-schema.js';
export { addToOpenApi } from './openapi/document.js';
export { openApiParameters } from './openapi/parameters.js';
export { linkHeader, pageLinks } from './page-links.js';
export { problemDetails } from './problem-details.js';
export { type Reply, respond } from './respond.js';
export { type CsvOptions, type CsvReply, respondCsv } from './respond-csv.js';
export { type SortLink, sortLink } from './sort-link.js';
