// What a query tells `siftscope/http` about the form of its responses, so that neither has to import the other.
import type { JsonSchema } from './params/criteria.js';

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

/** By type, the fields that a JSON:API client has asked for. A type that is not listed has all its fields. */
export type Fieldsets = ReadonlyMap<string, readonly string[]>;

/** What a protocol's writer has to know about the rows of a page. */
export interface Shape {
  readonly resource: Resource;
  readonly fieldsets: Fieldsets;
  /** The paths of the related rows that were asked for; none if the request leaves that open. */
  readonly include: readonly string[] | undefined;
}

// These are symbols so that they take no name from an attribute, and registered ones to hold across copies of siftscope.

/** The getter of a query that gives the name of its protocol. */
export const PROTOCOL: unique symbol = Symbol.for('siftscope.protocol');

/** The option of `page()` that marks the page as a response: a function, which gets a way to the page's `Shape`. */
export const FOR_RESPONSE: unique symbol = Symbol.for('siftscope.forResponse');

export interface ResponseOption {
  readonly [FOR_RESPONSE]?: (shapeOf: () => Shape) => void;
}

/** The method of a query that describes the rows of an `ItemCall`. */
export const DESCRIBE_ITEMS: unique symbol = Symbol.for('siftscope.describeItems');

/** A call for a page, as far as it decides what a row holds. */
export interface ItemCall {
  readonly keys: readonly string[];
  readonly overrides: object;
  readonly include: readonly string[];
  readonly sparse: boolean | undefined;
  /** Whether `respond` makes the call. */
  readonly isResponse: boolean;
}

export interface ItemDescription {
  /** Of a row, once it is serialised. */
  readonly schema: JsonSchema;
  /** Params of the class that this call does not take: sparse rows have no includes, and whole ones no fields. */
  readonly unusedParams: readonly string[];
}
