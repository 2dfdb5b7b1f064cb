// Shares the last good specs of broken objects between replicas. Of two, the later one wins everywhere.
import { type Resource, resourceSchema } from '../../model/resource.ts';
import type { State, StateSection } from '../../model/state.ts';
import type { TrackedObject } from './units.ts';

/** An Ingress's annotations change with no new generation. Objects in files have neither number. */
const rankOf = ({ metadata }: Resource): number => Number(metadata.resourceVersion ?? metadata.generation) || 0;

const withoutStatus = ({ status, ...resource }: Resource): Resource => resource;

function hasSameSpec(a: Resource, b: Resource): boolean {
  const content = (one: Resource): string =>
    JSON.stringify({ ...withoutStatus(one), metadata: { ...one.metadata, resourceVersion: undefined } });
  return content(a) === content(b);
}

export class LastGoodSpecs {
  readonly #section: StateSection<Resource>;

  /** `onChange` gets the key of an object whose stored spec another replica has changed. */
  constructor(state: State, onChange: (key: string) => void) {
    this.#section = state.section('spec', resourceSchema, onChange);
  }

  recall(object: TrackedObject): Resource | undefined {
    const { resource, lastGood } = object;
    const stored = this.#stored(object);
    if (!stored || (lastGood && rankOf(lastGood) >= rankOf(stored))) return lastGood;
    return hasSameSpec(stored, resource) ? resource : stored;
  }

  /** Stores what a new replica could not work out from the object itself. */
  save(object: TrackedObject): void {
    const { key, resource, lastGood, isBroken } = object;
    const stored = isBroken ? this.#stored(object) : undefined;
    // Where the object is its own last good spec, it is stored only to replace an earlier one that others hold on to.
    if (!isBroken || !lastGood || (lastGood === resource && !stored)) this.#section.drop(key);
    else {
      const value = stored && hasSameSpec(stored, lastGood) ? stored : withoutStatus(lastGood);
      this.#section.keep(key, value, resource.metadata.namespace);
    }
  }

  forget(key: string): void {
    this.#section.drop(key);
  }

  #stored({ key, resource }: TrackedObject): Resource | undefined {
    const stored = this.#section.get(key);
    return stored?.metadata.uid === resource.metadata.uid ? stored : undefined;
  }
}
