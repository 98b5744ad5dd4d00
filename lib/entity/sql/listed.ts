import type { EntityMetadata } from '@mikro-orm/sql';
import type { Builder, Join } from '../../builder/orm-internals.js';

/** The table that a statement lists. */
export interface Listed {
  readonly meta: EntityMetadata;
  readonly alias: string;
  readonly schema: string | undefined;
  /** Set only if the application's code has asked for a builder, or has given one. No statement changes this builder. */
  readonly scope: Builder | undefined;
}

/** What a builder may have beside conditions. A scope is read once, and statements then ask only these members. */
export interface Traits {
  /** Which statements are written as text. Text is quicker than cloning and compiling the builder. */
  readonly isText: { readonly unordered: boolean; readonly inOwnOrder: boolean; readonly inOtherOrder: boolean };
  /** Whether each row of the result is one row of the listed table. */
  readonly isFlat: boolean;
  /** Whether the scope joins a collection. */
  readonly repeatsRows: boolean;
  readonly isGrouped: boolean;
  readonly isDistinct: boolean;
  readonly hasDistinctOn: boolean;
  /** False for a scope that selects from a subquery, a union or a table of another name. */
  readonly isOwnTable: boolean;
  readonly groupBy: readonly unknown[];
  readonly selection: readonly unknown[];
  /** The ORM's hints for the relations that the scope joins and selects. */
  readonly populate: readonly unknown[];
  readonly joins: readonly Join[];
}

/** The traits of a list that is only conditions on one table. */
export const ONE_TABLE: Traits = {
  isText: { unordered: true, inOwnOrder: true, inOtherOrder: true },
  isFlat: true,
  repeatsRows: false,
  isGrouped: false,
  isDistinct: false,
  hasDistinctOn: false,
  isOwnTable: true,
  groupBy: [],
  selection: ['*'],
  populate: [],
  joins: [],
};

export const isStar = (field: unknown, { alias }: Pick<Listed, 'alias'>): boolean =>
  field === '*' || field === `${alias}.*`;
