export { type Finding, type Law, VerificationError, type VerificationReport } from './report.js';
export { type VerifyOptions, verifyQuery } from './verify-query.js';
