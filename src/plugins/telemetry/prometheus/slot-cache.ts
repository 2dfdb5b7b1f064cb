// Finds a request's series from values that are at hand, with no text built and nothing allocated.
import type { Distribution, Tally } from '../../../sdk/index.ts';
import type { Slot } from './series-tracker.ts';

type Key = string | number | object | undefined;

const MOST_BRANCHES = 200_000;

export class Branch {
  status: Slot<Tally> | undefined = undefined;
  latency: Slot<Distribution> | undefined = undefined;
  bandwidth: Slot<Tally> | undefined = undefined;
  // Most branches have one child, which then costs a comparison and no map.
  firstKey: Key = undefined;
  first: Branch | undefined = undefined;
  others: Map<Key, Branch> | undefined = undefined;
}

export class SlotCache {
  #byRoute = new WeakMap<object, Branch>();
  #branches = 0;

  clear(): void {
    this.#byRoute = new WeakMap();
    this.#branches = 0;
  }

  /** An edited route is a new object, so it starts afresh. */
  root(route: object): Branch {
    if (this.#branches > MOST_BRANCHES) this.clear();
    let branch = this.#byRoute.get(route);
    if (branch === undefined) {
      branch = new Branch();
      this.#byRoute.set(route, branch);
    }
    return branch;
  }

  step(from: Branch, key: Key): Branch {
    if (from.first !== undefined && from.firstKey === key) return from.first;
    return from.others?.get(key) ?? this.#grow(from, key);
  }

  #grow(from: Branch, given: Key): Branch {
    // A substring of a request would keep the whole request head in memory.
    const key = typeof given === 'string' ? Buffer.from(given).toString() : given;
    const branch = new Branch();
    this.#branches++;
    if (from.first === undefined) {
      from.firstKey = key;
      from.first = branch;
    } else {
      from.others ??= new Map();
      from.others.set(key, branch);
    }
    return branch;
  }
}
