import type { EntityName } from '@mikro-orm/sql';
import castArray from 'lodash/castArray.js';
import { checkOptions, is, mustBe, refusing, SWITCH } from '../../core/declarations/options.js';
import { DeclarationError } from '../../core/errors.js';

/** A property of the entity or of one of its embeddables. */
type Stored<Entity> = [keyof Entity] extends [never]
  ? string
  : (keyof Entity & string) | `${keyof Entity & string}.${string}`;

export interface EntityLinkOptions<Owner = object, Target = object> {
  /** The entity that the link leads to. */
  entity: EntityName<Target>;
  /** The property of the link's own entity to match. The default is the primary key. */
  from?: Stored<Owner> | readonly Stored<Owner>[];
  /** The property of `entity` to match. The default is the primary key. */
  to?: Stored<NoInfer<Target>> | readonly Stored<NoInfer<Target>>[];
  /** Whether the link leads to a collection. */
  many?: boolean;
}

export interface DeclaredLink {
  readonly entity: EntityName;
  readonly name: string;
  readonly target: EntityName;
  readonly from: readonly string[] | undefined;
  readonly to: readonly string[] | undefined;
  readonly many: boolean;
  readonly owner: string;
}

export const DECLARED_LINKS = (entries: readonly DeclaredLink[]) => entries;

const PROPERTIES = mustBe(
  (names) => is.text(names) || (is.listOf(is.text)(names) && castArray(names).length > 0),
  'the name of a property, or a list of such names',
);
const LINK_OPTIONS = {
  entity: refusing(Boolean, `the option 'entity' must be an entity`),
  from: PROPERTIES,
  to: PROPERTIES,
  many: SWITCH,
};

export function toLink(owner: string, entity: EntityName, name: string, options: EntityLinkOptions): DeclaredLink {
  const refuse = (problem: string) => new DeclarationError(owner, problem);
  if (!entity) throw refuse(`the entity of a link is ${entity}; check for a cycle of imports`);
  if (!is.text(name) || !/^[^.]+$/.test(name)) {
    throw refuse(`link takes an entity, a name without a dot, and options: link(Ticket, 'customer', { … })`);
  }
  checkOptions(owner, 'link', options, LINK_OPTIONS);
  const { entity: target, from, to, many = false } = options ?? {};
  if (!target)
    throw refuse(`the link '${name}' leads to ${target}; give it an 'entity', or check for a cycle of imports`);
  if (from === undefined && to === undefined) {
    throw refuse(
      `the link '${name}' names no column; give 'from' for a column of its own entity, or 'to' for the other's`,
    );
  }
  const listed = (names: typeof from) => (names === undefined ? undefined : [names].flat());
  return { entity, name, target, from: listed(from), to: listed(to), many, owner };
}
