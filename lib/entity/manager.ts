import type { EntityMetadata, EntityName, SqlEntityManager } from '@mikro-orm/sql';
import {
  Collection,
  Kysely,
  QueryHelper,
  RequestContext,
  SerializationContext,
  Utils,
  WrappedEntity,
} from '@mikro-orm/sql';
import { managerOfEntity } from '../builder/orm-entities.js';
import { entityManagerOf } from '../builder/orm-internals.js';
import { isBuilder, problemWithOrm } from '../builder/recognition.js';
import { DeclarationError } from '../core/errors.js';
import { knownEntity } from './model/entities.js';

interface Candidates {
  readonly attribute: unknown;
  readonly givenScope: unknown;
  readonly setting: (() => SqlEntityManager) | undefined;
  /** Tells which ORM is meant, if the request context has several. */
  readonly entity: EntityName | undefined;
}

/**
 * Looks for the entity manager in this order: the attribute `em`, a given scope, the setting `em`, the request context.
 */
export function findManager({ attribute, givenScope, setting, entity }: Candidates): unknown {
  if (attribute) return attribute;
  if (isBuilder(givenScope)) return entityManagerOf(givenScope);
  const owners = Utils.isCollection(givenScope) && managerOfEntity(givenScope.owner);
  if (owners) return owners;
  if (setting) return setting();
  const managers = [...(RequestContext.currentRequestContext()?.map.values() ?? [])];
  return (
    managers.find((em) => entity && knownEntity(entity, em.getMetadata())) ??
    RequestContext.getEntityManager() ??
    managers[0]
  );
}

const CLASSES = { Collection, Kysely, QueryHelper, SerializationContext, WrappedEntity };

export function checkManager(em: unknown, owner: string): SqlEntityManager {
  const { createQueryBuilder, getDriver, name } = (em ?? {}) as Partial<SqlEntityManager>;
  // A mock may have every method, but only a real manager has been given the name of its context.
  if (typeof createQueryBuilder === 'function' && typeof getDriver === 'function' && typeof name === 'string') {
    const problem = problemWithOrm(em as SqlEntityManager, CLASSES);
    if (problem) throw new DeclarationError(owner, `it ${problem}`);
    return em as SqlEntityManager;
  }
  const remedy = em
    ? 'its em is something else, and a mock cannot stand in for one; pass orm.em.fork(), in a test on SQLite in memory'
    : `pass { em } to the constructor, set configure({ em: () => orm.em }), or call it inside MikroORM's RequestContext`;
  throw new DeclarationError(owner, `it needs the entity manager of an SQL driver; ${remedy}`);
}

/** The entity that a given builder or collection lists. */
export function entityOfScope(scope: unknown): EntityMetadata | undefined {
  if (isBuilder(scope)) return scope.mainAlias.meta;
  return Utils.isCollection(scope) ? (scope as Collection<object>).property.targetMeta : undefined;
}
