import type { Fieldsets } from '../../protocols/shape.js';
import type { IncludeOffer, PathOffer } from '../declarations/types.js';
import type { RequestedFilters } from './filters/reader.js';
import type { Grouping } from './grouping.js';
import type { RequestedOrder } from './order.js';
import type { CursorWindow, Window } from './paging/window.js';
import type { Chosen } from './selection.js';

/** What the params ask of a list, in whichever spelling they came: cast, checked, and with no SQL written yet. */
export interface ListRequest {
  readonly filters?: RequestedFilters | undefined;
  /** Undefined if the list is to have no order at all. */
  readonly order?: RequestedOrder | undefined;
  readonly window?: Window | undefined;
  readonly cursorWindow?: CursorWindow | undefined;
  readonly includes?: Chosen<IncludeOffer> | undefined;
  readonly fields?: Chosen<PathOffer> | undefined;
  /** Reads the params of `groups()`. Reading is deferred, because the other methods must not refuse those params. */
  readonly grouping?: (() => Grouping) | undefined;
  readonly fieldsets?: Fieldsets | undefined;
}
