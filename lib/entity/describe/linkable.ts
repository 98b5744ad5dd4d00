import { type EntityMetadata, type EntityProperty, ReferenceKind } from '@mikro-orm/sql';
import { DeclarationError } from '../../core/errors.js';
import { refuse } from '../../core/params/refusal.js';
import { propertiesOf } from '../model/resource.js';
import type { Participant } from '../participant.js';
import type { Exposure } from './exposure.js';

/**
 * Refuses a related row behind an embeddable, as in `address.country`. An embeddable is one attribute of a JSON:API
 * resource, and an attribute can have no relationship that would link the row.
 */
export function checkLinkable({ fields, includes }: Exposure, { offering, catalog, request }: Participant): void {
  const [{ owner, settings }, { meta }, sent] = [offering, catalog, request.includes];
  if (!settings.protocol?.hasFieldsets) return;
  const problem = 'a relation inside an embeddable, which JSON:API cannot include';
  const clients = includes.clients.find(({ path }) => reachesRowInEmbeddable(meta, path));
  if (clients && sent && !sent.isDefault) refuse(sent.param, 'invalid', `names '${clients.name}', ${problem}`);
  const nested = (fields ?? []).flatMap(({ name, path }) => (name === path && name.includes('.') ? name : []));
  const paths = fields
    ? nested.map((path) => path.replace(/\.[^.]*$/, ''))
    : [clients?.path ?? [], includes.servers].flat();
  const path = paths.find((one) => reachesRowInEmbeddable(meta, one));
  if (path === undefined) return;
  const remedy = `send its fields as attributes, with selectBy('${path}.…', { as: '…' })`;
  throw new DeclarationError(owner, `'${path}' has ${problem}; ${remedy}`);
}

function reachesRowInEmbeddable(root: EntityMetadata, path: string): boolean {
  let meta: EntityMetadata | undefined = root;
  let isEmbedded = false;
  for (const segment of path.split('.')) {
    const prop: EntityProperty | undefined = meta && propertiesOf(meta).find(({ name }) => name === segment);
    if (prop?.kind === ReferenceKind.EMBEDDED) isEmbedded = true;
    else if (isEmbedded && prop?.targetMeta) return true;
    meta = prop?.targetMeta;
  }
  return false;
}
