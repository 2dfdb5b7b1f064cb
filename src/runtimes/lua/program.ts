// A piece of users' code. It is loaded into its owner's VM on first use, and again if that VM was replaced.
import { type Awaitable, type Context, variable } from '../../sdk/index.ts';
import { REWRITTEN_PATH } from '../../sdk/internal.ts';
import type { FaultBudget } from '../budget/fault-budget.ts';
import { LuaCall, type Services } from './call.ts';
import { assertAdmitted, HostCaller, RESTART_MS } from './caller.ts';
import { type Owner, type Realm, realmOf, runningRealm } from './realm.ts';
import type { LuaValue } from './vm/values.ts';

export interface ProgramSource {
  readonly owner: Owner;
  services: Services;
  /** A plugin file has none until it has started. */
  budget?: FaultBudget;
  /** The function of library/prelude/entries.lua that loads it, and that function's arguments. */
  readonly loader: readonly LuaValue[];
  /** The plugin file that this is a configuration of. Its slot is the loader's last argument. */
  readonly parent?: Program;
  /** What must be in its VM before it is loaded. */
  loadFirst?(): Program | undefined;
  /** The text of a module that it may require from the operator's own files. */
  findModule?(name: string): string | undefined;
  readonly subsystem?: 'http' | 'stream';
  onLoaded?(): void;
}

let lastId = 0;

export class Program {
  readonly id = ++lastId;
  readonly source: ProgramSource;
  /** Undoes what the code has registered outside its VM, by name. */
  readonly registrations = new Map<string, () => void>();
  isDisposed = false;

  constructor(source: ProgramSource) {
    this.source = source;
    // Compiling the variable is what makes proxy-rewrite set it.
    variable(REWRITTEN_PATH);
  }

  /** Calls a function of library/prelude/entries.lua with this program. */
  run(call: LuaCall, entry: string, ...args: LuaValue[]): Awaitable<LuaValue[]> {
    // A file must be checked, started and ended whatever its requests have done.
    const budget = call.phase === 'init_worker' || entry === 'stop' ? undefined : this.source.budget;
    assertAdmitted(budget, call);
    const realm = realmOf(this.source.owner);
    const slot = this.#slotIn(realm, call.context, budget);
    const results = realm.vm.call(new HostCaller(call, budget), [entry, slot, ...args]);
    if (Array.isArray(results)) return results;
    return results.finally(() => {
      call.end();
      if (call.failure) throw call.failure;
    });
  }

  /** For a phase that cannot wait. */
  runNow(call: LuaCall, entry: string, ...args: LuaValue[]): LuaValue[] {
    const results = this.run(call, entry, ...args);
    return Array.isArray(results) ? results : call.refuse();
  }

  dispose(): void {
    this.isDisposed = true;
    for (const undo of this.registrations.values()) undo();
    this.registrations.clear();
    runningRealm(this.source.owner)?.unload(this.id);
  }

  #slotIn(realm: Realm, ctx: Context | undefined, budget: FaultBudget | undefined): number {
    const known = realm.programs.get(this.id);
    if (known !== undefined) return known;
    if (this.isDisposed) throw new Error('this Lua code is no longer in use');
    const { loader, parent, onLoaded } = this.source;
    const first = this.source.loadFirst?.();
    if (first) first.#slotIn(realm, undefined, budget);
    const parentSlot = parent ? parent.#slotIn(realm, undefined, budget) : undefined;
    const slot = realm.vm.newSlot();
    realm.programs.set(this.id, slot);
    try {
      const call = new LuaCall(this, ctx ? 'route' : 'init_worker', ctx);
      void realm.vm.call(new HostCaller(call, budget), ['load', slot, ...loader, parentSlot]);
      onLoaded?.();
    } catch (error) {
      realm.unload(this.id);
      // Every request tries again, perhaps in a new VM.
      budget?.charge({ startedAt: performance.now(), ms: RESTART_MS, isFault: true });
      throw error;
    }
    return slot;
  }
}
