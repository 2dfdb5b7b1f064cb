// A piece of users' code. It is loaded into its owner's VM on first use, and again if that VM was replaced.
import type { Awaitable, Context } from '../../sdk/index.ts';
import { Call, type Services } from './call.ts';
import { ask, wait } from './host/index.ts';
import { type Owner, type Realm, realmOf, runningRealm } from './realm.ts';
import type { LuaValue } from './vm/values.ts';
import type { Caller } from './vm/vm.ts';

export interface ProgramSource {
  readonly owner: Owner;
  services: Services;
  /** The function of library/entries.ts that loads it, and that function's arguments. */
  readonly loader: readonly LuaValue[];
  /** The plugin file that this is a configuration of. Its slot is the loader's last argument. */
  readonly parent?: Program;
  /** The Lua files that it may require, by path, in place of those on disk. */
  readonly files?: ReadonlyMap<string, string>;
  onLoaded?(): void;
}

let lastId = 0;

class HostCaller implements Caller {
  readonly #call: Call;

  constructor(call: Call) {
    this.#call = call;
  }

  get spentMs(): number {
    return this.#call.spentMs;
  }

  set spentMs(ms: number) {
    this.#call.spentMs = ms;
  }

  ask(request: LuaValue[]): LuaValue {
    return ask(this.#call, request);
  }

  wait(request: LuaValue[]): Promise<LuaValue> | undefined {
    return wait(this.#call, request);
  }
}

export class Program {
  readonly id = ++lastId;
  readonly source: ProgramSource;
  /** Undoes what the code has registered outside its VM, by name. */
  readonly registrations = new Map<string, () => void>();
  isDisposed = false;

  constructor(source: ProgramSource) {
    this.source = source;
  }

  /** Calls a function of library/entries.ts with this program. */
  run(call: Call, entry: string, ...args: LuaValue[]): Awaitable<LuaValue[]> {
    const realm = realmOf(this.source.owner);
    const slot = this.#slotIn(realm, call.context);
    const results = realm.vm.call(new HostCaller(call), [entry, slot, ...args]);
    if (Array.isArray(results)) return results;
    return results.finally(() => {
      if (call.failure) throw call.failure;
    });
  }

  /** For a phase that cannot wait. */
  runNow(call: Call, entry: string, ...args: LuaValue[]): LuaValue[] {
    const results = this.run(call, entry, ...args);
    return Array.isArray(results) ? results : call.refuse();
  }

  dispose(): void {
    this.isDisposed = true;
    for (const undo of this.registrations.values()) undo();
    this.registrations.clear();
    runningRealm(this.source.owner)?.unload(this.id);
  }

  #slotIn(realm: Realm, ctx: Context | undefined): number {
    const known = realm.programs.get(this.id);
    if (known !== undefined) return known;
    if (this.isDisposed) throw new Error('this Lua code is no longer in use');
    const { loader, parent, onLoaded } = this.source;
    const parentSlot = parent ? parent.#slotIn(realm, undefined) : undefined;
    const slot = realm.vm.newSlot();
    realm.programs.set(this.id, slot);
    try {
      const call = new Call(this, ctx ? 'route' : 'init_worker', ctx);
      void realm.vm.call(new HostCaller(call), ['load', slot, ...loader, parentSlot]);
      onLoaded?.();
    } catch (error) {
      realm.unload(this.id);
      throw error;
    }
    return slot;
  }
}
