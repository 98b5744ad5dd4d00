/**
 * Just `Type`, but the compiler forgets the name of an alias that is declared through it. For a type that reaches users
 * and that no entry point exports: a user's declaration file then spells the type out, where it could not import the name.
 * A generic alias gets its name back in a module that imports it.
 */
export type Inlined<Type> = Type;
