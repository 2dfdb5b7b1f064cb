type TypeName = 'string' | 'number' | 'integer' | 'boolean' | 'null' | 'array' | 'object';

/** JSON Schema, draft 7. Write one `as const`, and `Infer` gives its type. */
export interface Schema {
  readonly type?: TypeName | readonly TypeName[];
  readonly description?: string;
  readonly default?: unknown;
  readonly enum?: readonly unknown[];
  readonly properties?: { readonly [name: string]: Schema };
  readonly patternProperties?: { readonly [pattern: string]: Schema };
  readonly additionalProperties?: Schema | boolean;
  readonly required?: readonly string[];
  readonly items?: Schema;
  readonly anyOf?: readonly Schema[];
  readonly oneOf?: readonly Schema[];
  readonly allOf?: readonly Schema[];
  readonly [keyword: string]: unknown;
}

/** The type of a valid value once its defaults are filled in. */
export type Infer<S> = ValueOf<S, true>;

/** The type of a valid value as it was written, where a member with a default may be absent. */
export type Written<S> = ValueOf<S, false>;

// Beside `type`, the keywords `anyOf` and `oneOf` only narrow what is valid, so they add nothing to the type.
type ValueOf<S, Filled> = S extends { const: infer Value }
  ? Value
  : S extends { enum: readonly (infer Value)[] }
    ? Value
    : S extends { type: infer Name }
      ? Named<Name extends readonly (infer Each)[] ? Each : Name, S, Filled>
      : S extends { anyOf: readonly (infer Choice)[] } | { oneOf: readonly (infer Choice)[] }
        ? ValueOf<Choice, Filled>
        : unknown;

type Named<Name, S, Filled> = Name extends keyof Scalars
  ? Scalars[Name]
  : Name extends 'array'
    ? (S extends { items: infer Item } ? ValueOf<Item, Filled> : unknown)[]
    : S extends { properties: infer Members }
      ? Struct<Members, RequiredOf<S> | (Filled extends true ? Defaulted<Members> : never), Filled>
      : Record<string, S extends { additionalProperties: infer Item } ? ValueOf<Item, Filled> : unknown>;

interface Scalars {
  string: string;
  number: number;
  integer: number;
  boolean: boolean;
  null: null;
}

type RequiredOf<S> = S extends { required: readonly (infer Name)[] } ? Name : never;
type Defaulted<Members> = { [K in keyof Members]: Members[K] extends { default: unknown } ? K : never }[keyof Members];
type Flat<T> = { [K in keyof T]: T[K] };
type Struct<Members, Present, Filled> = Flat<
  { -readonly [K in keyof Members as K extends Present ? K : never]: ValueOf<Members[K], Filled> } & {
    -readonly [K in keyof Members as K extends Present ? never : K]?: ValueOf<Members[K], Filled>;
  }
>;
