// The type of a row, worked out from the option `select`. Only the named paths are walked.
import type { Hidden, PrimaryProperty } from '@mikro-orm/sql';
import type { ComputedField, FieldKind, FieldSource } from './fields.js';
import type { Leaf, Target, WithLinks } from './path-types.js';

/**
 * The row that the option `select` gives: the primary key and exactly these fields.
 *
 * ```ts
 * type Row = Selected<User, ['name', 'team.name']>; // { id: number; name: string; team: { id: number; name: string } | null }
 * ```
 */
export type Selected<Entity, Fields extends readonly FieldSource[]> = Flat<
  Picked<WithLinks<Entity>, Extract<Fields[number], string> | ShownKey<Entity>> & {
    [Field in Extract<Fields[number], ComputedField> as NameOf<Field>]: ComputedValue<Entity, Field>;
  } & ([keyof Entity] extends [never] ? { [field: string]: unknown } : unknown)
>;

/** Whether the compiler knows each field of a list. It does not for a `string[]`, or for `[isShort ? 'a' : 'b']`. */
export type IsKnown<Fields extends readonly unknown[]> = number extends Fields['length']
  ? false
  : false extends { [At in keyof Fields]: IsOne<Fields[At]> }[number]
    ? false
    : true;

type IsOne<Field, All = Field> = string extends Field
  ? false
  : Field extends unknown
    ? [All] extends [Field]
      ? true
      : false
    : never;

/** Makes the editor show the members, and not the name of the type. */
type Flat<Row> = { [Name in keyof Row]: Row[Name] } & {};

type Head<Path> = Path extends `${infer First}.${string}` ? First : Path;
type Tail<Path, Name> = Path extends `${Name & string}.${infer Rest}` ? Rest : never;

type KeyOf<Entity> = PrimaryProperty<Entity> & keyof Entity & string;

/** The listed row and the item of a collection leave out a `hidden` primary key. */
type ShownKey<Entity, Name = KeyOf<Entity>> = Name extends keyof Entity
  ? keyof Hidden.Brand extends keyof NonNullable<Entity[Name]>
    ? never
    : Name
  : never;

type Picked<Entity, Path> = {
  [Name in Head<Path> & keyof Entity]: Member<Entity[Name], Tail<Path, Name>>;
};

/** An optional property is `null` in a sparse row, and never missing. */
type Member<Value, Path> = 0 extends 1 & Value
  ? Value
  : Value extends null | undefined
    ? null
    : Value extends { getItems(...args: never): (infer Item)[] }
      ? Flat<Picked<WithLinks<Item>, Path | ShownKey<Item>>>[]
      : Nested<Target<Value>, Path> | NullInside<Value>;

/** A `ScalarRef` is always there, and wraps the NULL. */
type NullInside<Value> = Value extends { unwrap(): infer Wrapped } ? (null extends Wrapped ? null : never) : never;

/** A related row or an embeddable. An object with no path into it and no primary key is a value, such as JSON. */
type Nested<Value, Path> = Value extends Leaf
  ? Value
  : [Path | KeyOf<Value>] extends [never]
    ? Value
    : Flat<Picked<WithLinks<Value>, Path | KeyOf<Value>>>;

type NameOf<Field> = Field extends ComputedField<string, infer Name> ? Name : never;

type ValueAt<Entity, Path> = Entity extends unknown
  ? Head<Path> extends keyof Entity
    ? Path extends `${string}.${infer Rest}`
      ? ValueAt<WithLinks<Target<NonNullable<Entity[Head<Path> & keyof Entity]>>>, Rest>
      : Target<NonNullable<Entity[Head<Path> & keyof Entity]>>
    : unknown
  : never;

/** A sum or an average is no longer one of the values of a union such as `1 | 2 | 3`. */
type Widened<Value> = Value extends number
  ? number
  : Value extends string
    ? string
    : Value extends bigint
      ? bigint
      : Value;

/** By the kind of a computed field. `Value` is the type at the end of an aggregate's path. */
interface ComputedValues<Value> {
  count: number;
  sum: Widened<Value>;
  avg: (Value extends Leaf ? number : Value) | null;
  min: Value | null;
  max: Value | null;
  text: string | null;
  integer: number | null;
  decimal: string | null;
  float: number | null;
  boolean: boolean | null;
  date: string | null;
  datetime: Date | null;
  time: string | null;
  uuid: string | null;
}

type ComputedValue<Entity, Field> =
  Field extends ComputedField<infer Path, string, infer Kind>
    ? [Kind, IsToMany<WithLinks<Entity>, Path>] extends [FieldKind, true]
      ? ComputedValues<unknown>[Kind][]
      : ComputedValues<ValueAt<WithLinks<Entity>, Path>>[Kind]
    : never;

/** A `field.json` through a collection has a value for each item. */
type IsToMany<Entity, Path> = Path extends `${infer Name extends keyof Entity & string}.${infer Rest}`
  ? NonNullable<Entity[Name]> extends { getItems(): unknown }
    ? true
    : IsToMany<WithLinks<Target<NonNullable<Entity[Name]>>>, Rest>
  : false;
