import { flatMap } from '../../../core/flat-map.js';
import type { ParamSources } from '../../../core/params/criteria.js';
import { GROUP_KEYS } from '../../../core/params/keys.js';
import { isPlainObject } from '../../../core/params/values.js';

/** A param, or one member of the param `filter`. */
export interface Entry {
  readonly source: keyof ParamSources;
  /** The top-level param name: `filter` for `filter[name]`. */
  readonly key: string;
  readonly name: string;
  readonly param: string;
  readonly raw: unknown;
}

/**
 * Lists the entries of the overrides, then of the client, then of the defaults. The core lets one source replace a
 * whole param, but here each member of `filter` is replaced separately. Defaults on fields are all kept, because only
 * the filter reader can tell that `price[gt]` replaces a default for `price_gt`.
 */
export function entriesOf(sources: ParamSources, filterKey: string): Entry[] {
  const entries: Entry[] = [];
  const taken = new Set<string>();
  for (const source of ['overrides', 'sent', 'defaults'] as const) {
    for (const entry of entriesIn(sources, source, filterKey)) {
      if (taken.has(entry.param) && (source === 'sent' || GROUP_KEYS.includes(entry.name))) continue;
      taken.add(entry.param);
      entries.push(entry);
    }
  }
  return entries;
}

function entriesIn(sources: ParamSources, source: Entry['source'], filterKey: string): Entry[] {
  const params = sources[source];
  return flatMap(Object.keys(params), (key): Entry | Entry[] => {
    const raw = params[key];
    return key === filterKey && isPlainObject(raw)
      ? Object.entries(raw).map(([name, member]) => ({ source, key, name, param: `${key}[${name}]`, raw: member }))
      : { source, key, name: key, param: key, raw };
  });
}
