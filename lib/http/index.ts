export { addToOpenApi } from './openapi/document.js';
export { openApiParameters } from './openapi/parameters.js';
export { linkHeader, type PageLinks, pageLinks } from './page-links.js';
export { type ProblemDetails, problemDetails } from './problem-details.js';
export { type Reply, respond } from './respond.js';
export { type SortLink, sortLink } from './sort-link.js';
