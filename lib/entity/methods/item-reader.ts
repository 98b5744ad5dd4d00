// What the methods that return rows have in common.

import { is, refusing } from '../../core/declarations/options.js';
import type { Call, Opened } from '../call.js';
import { type AnyItemOptions, FOR_RESPONSE } from '../call-options.js';
import { INCLUDES } from '../declarations/registries.js';
import { exposureOf } from '../describe/exposure.js';
import { checkLinkable } from '../describe/linkable.js';
import { checkInclude } from '../model/checks.js';
import { withCuts } from '../rows/cuts.js';
import { includeTree } from '../rows/include-tree.js';
import { entityReader, type ItemReader } from '../rows/items.js';
import type { RowBudget } from '../rows/related-reader.js';
import { sparseReader } from '../rows/sparse.js';

export const ITEM_OPTIONS = {
  plain: {},
  include: refusing(
    is.listOf(is.text),
    (_, method) => `${method} takes its includes as a list of paths: { include: ['album.artist'] }`,
  ),
  sparse: {},
  select: {},
};

/** A client cannot change the fields of `select`, so the error then names the size of the page. */
export function fieldsBudgetOf({ participant, options }: Call<AnyItemOptions>): RowBudget {
  const { settings } = participant.offering;
  const param = options.select ? settings.keys.perPage : (participant.request.fields?.param ?? settings.fieldsKey);
  return { rows: settings.maxIncluded, param };
}

/** Refuses bad fields and includes at once, before any SQL runs. The reader is made when the call has been opened. */
export function itemReaderOf(call: Call<AnyItemOptions>, isStream = false): (opened: Opened) => ItemReader {
  const { participant, options } = call;
  const { offering, request, catalog, em, plan } = participant;
  const { settings, owner } = offering;
  const exposure = exposureOf(participant, options, FOR_RESPONSE in options);
  const { fields, includes: asked } = exposure;
  // Only a protocol's writer asks for the shape. A data grid sends the rows of the same class as they are.
  options[FOR_RESPONSE]?.(() => {
    checkLinkable(exposure, participant);
    return exposure.shape();
  });
  if (fields) {
    const cut = withCuts(fields, offering, catalog);
    return ({ source, runner }) => sparseReader(source, runner, cut, fieldsBudgetOf(call), exposure.isSelected);
  }

  for (const path of asked.servers) {
    for (const meta of checkInclude({ name: path, path, owner }, catalog)) plan.visibility.rules?.checkReach(meta);
  }
  const declared = offering.declared(INCLUDES).all;
  const includes = includeTree(asked, declared, participant.listed.meta, catalog.storage, offering.query);
  const budget = { rows: settings.maxIncluded, param: request.includes?.param ?? settings.keys.include };
  const loading = { includes, budget, plain: Boolean(options.plain), isPassing: isStream };
  return ({ source, runner }) => entityReader(source, runner, em, loading);
}
