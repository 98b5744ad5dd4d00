// What a query tells `siftscope/http` about the form of its responses, so that neither has to import the other.

export const PROTOCOL_NAMES = ['simple-rest', 'json-server', 'json-api'] as const;
export type ProtocolName = (typeof PROTOCOL_NAMES)[number];

/** The shape of an entity's rows once they are serialised. */
export interface Resource {
  /** Its name in JSON:API, such as `tracks`. */
  readonly type: string;
  /** The members of a row that make up its primary key. */
  keysIn(row: object): readonly string[];
  /** Where a member leads, if it is a relation. */
  relation(member: string): Relation | undefined;
}

export interface Relation {
  /** As in an `include`; a row may have it under another name. */
  readonly property: string;
  readonly target: Resource;
  readonly isMany: boolean;
}

export interface Presentation {
  readonly protocol: ProtocolName | undefined;
  /** Whether the class lists the fields that may leave the server, so that a response has sparse rows. */
  readonly isSparse: boolean;
  resource(): Resource;
}

/** The key of a query's `Presentation`. A symbol takes no name from an attribute. */
export const PRESENTATION: unique symbol = Symbol.for('siftscope.presentation');
