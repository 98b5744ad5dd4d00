// The one module that touches MikroORM's internal, protected and private members. It imports types only, so the core
// loads without the ORM. test/core/orm-facts.test.ts pins the behaviour that is relied on here.
import type {
  AbstractSqlPlatform,
  EntityMetadata,
  EntityProperty,
  QueryBuilder,
  SqlEntityManager,
} from '@mikro-orm/sql';

// biome-ignore lint/suspicious/noExplicitAny: the engine serves builders of every entity, alias and selection
export type Builder = QueryBuilder<any, any, any, any, any, any, any>;
export type Condition = Record<string | symbol, unknown>;
export type Clause = 'cond' | 'having';

export interface Join {
  readonly alias: string;
  readonly ownerAlias: string;
  readonly type: string;
  readonly prop: EntityProperty;
  readonly path?: string;
  readonly subquery?: string;
  cond: Condition;
}

export interface Statement {
  sql: string;
  params: readonly unknown[];
}

/** The parts of a builder's state that siftscope reads or writes. */
export interface BuilderState extends Record<Clause, Condition> {
  joins: Record<string, Join>;
  orderBy: Condition[];
  limit: number | undefined;
  offset: number | undefined;
  schema?: string | undefined;
  unionQuery?: Statement;
  readonly type?: string;
  readonly fields?: readonly unknown[];
  readonly groupBy: readonly unknown[];
  readonly distinctOn?: readonly unknown[];
  readonly populate: readonly unknown[];
  readonly finalized: boolean;
  readonly mainAlias: { aliasName: string; meta: EntityMetadata; subQuery?: unknown; rawTableName?: string };
}

// biome-ignore lint/suspicious/noExplicitAny: the ORM's declarations hide these members
const opened = (object: object): any => object;

export function isBuilder(scope: unknown): scope is Builder {
  return typeof scope === 'object' && scope !== null && 'getNativeQuery' in scope && 'mainAlias' in scope;
}

export function isRawFragment(value: unknown): value is Statement {
  return typeof value === 'object' && value !== null && '__mikroOrmRawFragment' in value;
}

export const stateOf = (builder: Builder): BuilderState => opened(builder).state;
export const entityManagerOf = (builder: Builder): SqlEntityManager => opened(builder).em;
export const platformOf = (builder: Builder): AbstractSqlPlatform => opened(builder).platform;

/** The method as the ORM defines it, whatever the instance has in its place. */
export function ormMethod(builder: Builder, name: 'where' | 'having' | 'clone' | 'getNativeQuery') {
  return Object.getPrototypeOf(builder)[name] as (this: Builder, ...args: unknown[]) => unknown;
}

/** `clone()`, which by itself forgets the logger context. */
export function plainClone(builder: Builder, ...args: unknown[]): Builder {
  const clone = ormMethod(builder, 'clone').apply(builder, args) as Builder;
  opened(clone).loggerContext = opened(builder).loggerContext;
  return clone;
}

/** A stand-in for `getNativeQuery`, through which every way of compiling or running a builder passes. */
export function compilingWith(
  before: (builder: Builder) => void,
  mend: (statement: Statement, builder: Builder) => Statement,
) {
  return {
    getNativeQuery(this: Builder, ...args: unknown[]) {
      before(this);
      const native = opened(ormMethod(this, 'getNativeQuery').apply(this, args) as object);
      native.compile = () => mend(Object.getPrototypeOf(native).compile.call(native), this);
      return native;
    },
  };
}
