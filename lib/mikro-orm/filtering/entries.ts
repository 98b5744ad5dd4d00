import type { ParamSources } from '../../params/criteria.js';
import { isPlainObject } from '../../params/values.js';

/** A param, or one member of the param `filter`. */
export interface Entry {
  readonly source: keyof ParamSources;
  /** `filter` for `filter[name]`. */
  readonly key: string;
  readonly name: string;
  readonly param: string;
  readonly raw: unknown;
}

export const GROUPS = ['and', 'or', 'not'];

/**
 * Strongest first. The core lets one source replace a whole param, but under `filter` each member counts by itself.
 * Whether a default on a field gives way shows only once its name is understood.
 */
export function entriesOf(sources: ParamSources, filterKey: string): Entry[] {
  const entries: Entry[] = [];
  const taken = new Set<string>();
  const add = (entry: Entry) => {
    if (taken.has(entry.param) && (entry.source === 'sent' || GROUPS.includes(entry.name))) return;
    taken.add(entry.param);
    entries.push(entry);
  };
  for (const source of ['overrides', 'sent', 'defaults'] as const) {
    for (const [key, raw] of Object.entries(sources[source])) {
      if (key !== filterKey || !isPlainObject(raw)) add({ source, key, name: key, param: key, raw });
      else
        for (const [name, member] of Object.entries(raw))
          add({ source, key, name, param: `${key}[${name}]`, raw: member });
    }
  }
  return entries;
}
