import type { EntityMetadata, SqlEntityManager } from '@mikro-orm/sql';
import { type Declarations, declarationsOf, type Viewer } from '../core/declarations/registry.js';
import { DeclarationError } from '../core/errors.js';
import { DECLARED_LINKS } from './declarations/links.js';
import { ENTITY, FACETS, FILTERS, GROUPINGS, INCLUDES, SELECTS, SORTS, SUMMARIES } from './declarations/registries.js';
import { RULES } from './declarations/rules.js';
import { dialectOf } from './dialects/index.js';
import { OPERATORS } from './expressions/operators.js';
import { Catalog } from './model/catalog.js';
import { checkDeclarations } from './model/checks.js';
import { declaredEntity, entityNamedBy } from './model/entities.js';
import { resolveLinks } from './model/links.js';
import { Tenancy } from './visibility/tenancy.js';

/** What the declarations of a class mean for the entities of one ORM. It has no value of any request. */
export interface CompiledClass {
  readonly catalog: Catalog;
  /** The listed entity, and the entities that the declarations read. */
  readonly reached: readonly EntityMetadata[];
  /** `undefined` for a class without a tenant and without rules. */
  readonly tenancy: Tenancy | undefined;
}

interface Subject {
  readonly queryClass: { name: string };
  /** `EntityQuery`, whose name is not that of an entity. */
  readonly base: object;
  /** The declarations of the class, with those of the sifters that apply. */
  readonly sifted: Declarations;
  /** The entity of a given scope or of a host, for a class that declares no entity. */
  readonly given: EntityMetadata | undefined;
}

/** A sifter that adds to these changes the meaning of the class's own declarations. */
const FOUNDATIONS = [ENTITY, OPERATORS, DECLARED_LINKS];
const ADDITIONS = [FILTERS, SORTS, INCLUDES, FACETS, GROUPINGS, SELECTS, SUMMARIES, RULES];

/** Compiles a class once for each ORM. Only what a sifter adds is compiled for each request. */
export function compiledClass({ queryClass, base, sifted, given }: Subject, em: SqlEntityManager): CompiledClass {
  const own = declarationsOf(queryClass);
  const storage = em.getMetadata();
  const entity = sifted.view(ENTITY);
  const catalogOf = (meta: EntityMetadata | undefined) => {
    const platform = em.getPlatform();
    const dialect = dialectOf(platform);
    if (!dialect) {
      throw new DeclarationError(own.owner, 'its database is not supported; use SQLite, PostgreSQL, MySQL or MariaDB');
    }
    const listed = entity
      ? declaredEntity(entity, storage, own.owner)
      : (meta ?? entityNamedBy(queryClass, base, storage, own.owner));
    return Catalog.of(listed, storage, { platform, dialect });
  };
  if (sifted.addsTo(FOUNDATIONS)) return compile(sifted, catalogOf(given));

  const ofGiven = given && !entity ? catalogOf(given) : undefined;
  const ofClass = own.compiled(ofGiven ?? storage, () => compile(own, ofGiven ?? catalogOf(undefined)));
  return sifted.addsTo(ADDITIONS) ? overlay(ofClass, own, sifted) : ofClass;
}

const viewerOf =
  (declarations: Declarations): Viewer =>
  (registry) =>
    declarations.view(registry);

function compile(declarations: Declarations, ofEntity: Catalog): CompiledClass {
  const links = declarations.view(DECLARED_LINKS);
  const catalog = links.length > 0 ? ofEntity.withLinks(resolveLinks(links, ofEntity.storage)) : ofEntity;
  const reached = [catalog.meta, ...checkDeclarations(viewerOf(declarations), catalog)];
  return { catalog, reached, tenancy: tenancyOf(declarations, catalog) };
}

function overlay({ catalog, reached, tenancy }: CompiledClass, own: Declarations, sifted: Declarations): CompiledClass {
  return {
    catalog,
    reached: [...reached, ...checkDeclarations(viewerOf(sifted), catalog, viewerOf(own))],
    tenancy: sifted.addsTo([RULES]) ? tenancyOf(sifted, catalog) : tenancy,
  };
}

function tenancyOf(declarations: Declarations, { storage, linksOf }: Catalog): Tenancy | undefined {
  const declared = declarations.view(RULES);
  return declared.tenants.length + declared.rules.length > 0 ? new Tenancy(declared, storage, linksOf) : undefined;
}
