// What a replica knows only from having been there, and so must leave for those that start later.
import type { Schema, Written } from '../base/schema.ts';

/** Values of one kind, by id. Writing happens in the background, and may fail without the caller hearing of it. */
export interface StateSection<Value> {
  /** What is stored, by this replica or another. */
  get(id: string): Value | undefined;
  /** Stores the value, and stores it again if another replica removes it. It counts against the namespace's bound. */
  keep(id: string, value: Value, namespace?: string): void;
  drop(id: string): void;
}

export interface State {
  /** `onChange` hears when another replica stores or removes a value. Answer it with `keep` if that still applies. */
  section<const S extends Schema>(name: string, schema: S, onChange?: (id: string) => void): StateSection<Written<S>>;
}

export const NO_STATE: State = { section: () => ({ get: () => undefined, keep: () => {}, drop: () => {} }) };
