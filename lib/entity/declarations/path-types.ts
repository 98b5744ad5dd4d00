// How the compiler checks a path, such as 'album.artist.name', against the entity that a class lists.
import type { QueryClass } from '../../core/declarations/types.js';
import type { ComputedField, JsonField } from './fields.js';

/** The entity that a query class lists. */
export type EntityOf<Class extends QueryClass> =
  InstanceType<Class> extends { readonly '~entity'?: infer Entity } ? NonNullable<Entity> : never;

declare const LINKS: unique symbol;

/** The method of a class is left out of `{ ...item }`. A user's declaration file could not name the symbol. */
declare class WithLinkTypes<Links> {
  [LINKS]?(links: Links): void;
}

type LinksIn<Member> = Member extends (links: infer Links) => void ? Links : never;

/**
 * An entity with the links that a class declares for it, so that the compiler can check paths through them. A list is a
 * to-many link. To reach a link behind a relation, name that relation too.
 *
 * ```ts
 * class TicketQuery extends EntityQuery<Linked<Ticket, { customer: Customer; replies: Reply[] }>> {}
 * ```
 */
export type Linked<Entity, Links extends object> = Entity & WithLinkTypes<Links>;

/** The entity as a path sees it: each link is a property, like a collection or an optional reference. */
export type WithLinks<Entity> = 0 extends 1 & Entity
  ? Entity
  : typeof LINKS extends keyof Entity
    ? AsProperties<Entity, LinksIn<Entity[typeof LINKS]>>
    : Entity;

type AsProperties<Entity, Links> = Omit<Entity, keyof Links | typeof LINKS> & {
  [Name in keyof Links]: Links[Name] extends readonly (infer Item)[]
    ? { getItems(): Item[] }
    : Links[Name] | (Name extends keyof Entity ? Extract<Entity[Name], null | undefined> : null);
};

export type Leaf = string | number | bigint | boolean | Date | Uint8Array | readonly unknown[];

/**
 * The entity that a `LazyRef` refers to. The type of a `LazyRef` shows the primary key, and has the entity under a
 * symbol.
 */
type Branded<Value> = {
  [Key in keyof Value & symbol]-?: NonNullable<Value[Key]> extends (entity: never) => infer Entity
    ? Extract<Entity, object>
    : never;
}[keyof Value & symbol];

/** What a property leads to: the item of a collection, the target of a reference, or its own type. */
export type Target<Value> = Value extends { getItems(...args: never): (infer Item)[] }
  ? Item
  : Value extends { unwrap(): infer Wrapped }
    ? NonNullable<Wrapped>
    : Value extends Leaf
      ? Value
      : [Branded<Value>] extends [never]
        ? Value
        : Branded<Value>;

type Names<Entity> = Entity extends Leaf
  ? never
  : {
      [Key in keyof Entity & string]: NonNullable<Entity[Key]> extends (...args: never) => unknown ? never : Key;
    }[keyof Entity & string];

type Under<Entity, Name> = Entity extends unknown
  ? Name extends keyof Entity
    ? WithLinks<Target<NonNullable<Entity[Name]>>>
    : never
  : never;

/** An array, or a document of no declared shape. */
type IsOpen<Value> = [Value] extends [readonly unknown[]] ? true : [keyof Value] extends [never] ? true : false;

/**
 * Gives `Text` if the path is valid, or else the valid choices. Only that path is walked, so cycles of entities cost
 * nothing.
 */
type Walk<Entity, Text extends string, IsJson> = 0 extends 1 & Entity
  ? Text
  : Text extends `${infer Head}.${infer Rest}`
    ? Head extends Names<Entity>
      ? [Names<Under<Entity, Head>>] extends [never]
        ? 0 extends 1 & Under<Entity, Head>
          ? Text
          : [IsJson, IsOpen<Under<Entity, Head>>] extends [true, true]
            ? Text
            : Head
        : `${Head}.${Walk<Under<Entity, Head>, Rest, IsJson>}`
      : Names<Entity>
    : Text extends Names<Entity>
      ? Text
      : Names<Entity>;

/** `Text` if it is a path from the entity. A class that names no entity type accepts any text. */
type PathFrom<Entity, Text, IsJson = false> = [keyof Entity] extends [never]
  ? Text
  : string extends Text
    ? Text
    : Walk<WithLinks<Entity>, Text & string, IsJson>;

/** `Given` if it is a path from the entity, or a computed field whose path is one. */
type FieldOf<Entity, Given> =
  Given extends ComputedField<infer Text>
    ? ComputedField<PathFrom<Entity, Text, Given extends JsonField ? true : false> & string>
    : PathFrom<Entity, Given>;

export type PathIn<Class extends QueryClass, Given> = FieldOf<EntityOf<Class>, Given>;

/** The option `select`: each path and computed field, checked against the entity. */
export type FieldsOf<Entity, Given> = {
  readonly [Position in keyof Given]: FieldOf<Entity, Given[Position]>;
};

export type PathsIn<Class extends QueryClass, Given> = {
  readonly [Position in keyof Given]: PathIn<Class, Given[Position]>;
};
