/** Where the primary key and the relations are in the serialised rows of an entity. */
export interface Resource {
  /** The entity's type in JSON:API, such as `tracks`. */
  readonly type: string;
  /** The class of the entity, or of the root of its hierarchy. Two entities may have the same `type`. */
  readonly entity: { readonly name: string };
  /** The members of a row that make up its primary key. */
  keysIn(row: object): readonly string[];
  /** The relation that a member of a row represents, if any. */
  relation(member: string): Relation | undefined;
}

export interface Relation {
  /** The name that `include` uses. A serialised row may have the relation under another name. */
  readonly property: string;
  readonly target: Resource;
  readonly isMany: boolean;
}

/** By type, the fields that a JSON:API client has asked for. A type that is not listed has all its fields. */
export type Fieldsets = ReadonlyMap<string, readonly string[]>;

/** What a protocol's writer has to know about the rows of a page. */
export interface Shape {
  readonly resource: Resource;
  readonly fieldsets: Fieldsets;
  /** The paths of the related rows that were asked for. Undefined if the request has no `include` param. */
  readonly include: readonly string[] | undefined;
}

/** Whether `path` is `parent` or lies below it, as `album.title` lies below `album`. */
export const isUnder = (parent: string, path: string): boolean => `${path}.`.startsWith(`${parent}.`);

/** Under `album`, the paths `album.artist`, `album` and `genre` give `['artist', '']`. */
export const pathsUnder = (parent: string, paths: readonly string[]): string[] =>
  paths.filter((path) => isUnder(parent, path)).map((path) => path.slice(parent.length + 1));
