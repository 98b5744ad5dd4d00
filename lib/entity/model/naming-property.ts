import { DeclarationError } from '../../core/errors.js';
import { kindOf } from '../columns/column-types.js';
import { isEquatable } from '../expressions/operators.js';
import type { Catalog } from './catalog.js';
import type { Path } from './paths.js';

/** The column of the option `by`, which names a row in place of the primary key. A reference gives its foreign key. */
export function namingProperty(by: string, catalog: Catalog, owner: string): Path {
  const path = catalog.path(by, { owner });
  const last = path.links.at(-1);
  const name =
    path.end === 'relation' &&
    last?.kind === 'reference' &&
    !last.discriminator &&
    last.from[last.to.indexOf(path.column.name as string)];
  const own = name ? { ...path, links: path.links.slice(0, -1), column: { ...path.column, name } } : path;
  if (own.links.every(({ kind }) => kind === 'superclass') && isEquatable(kindOf(own.column.prop))) return own;
  const remedy = `name a property of ${catalog.meta.className} itself that has one plain value, such as a slug`;
  throw new DeclarationError(owner, `a row cannot be found by '${by}'; ${remedy}`);
}
