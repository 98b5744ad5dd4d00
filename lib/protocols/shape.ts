/** Where the primary key and the relations are in the serialised rows of an entity. */
export interface Resource {
  /** Its name in JSON:API, such as `tracks`. */
  readonly type: string;
  /** The class of the entity, or of the root of its hierarchy. Two entities may come to the same `type`. */
  readonly entity: { readonly name: string };
  /** The members of a row that make up its primary key. */
  keysIn(row: object): readonly string[];
  /** Where a member leads, if it is a relation. */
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
