import type { Shape } from '../../core/presentation.js';
import type { NumberedPage, PageLinks } from '../page-links.js';
import type { ProblemDetails } from '../problem-details.js';

export interface Page extends NumberedPage {
  readonly items: readonly object[];
  readonly perPage: number;
  readonly total: number | null;
}

export interface Written {
  headers: Record<string, string>;
  body: object;
}

/** What a writer may ask about the request. Each has a cost, and no writer needs all. */
export interface Answered {
  links(): PageLinks;
  /** The request's own URL, as a link. */
  self(): string;
  shape(): Shape;
}

/** How one protocol answers. */
export interface Writer {
  page(page: Page, request: Answered): Written;
  problem(problem: ProblemDetails): Written;
}
