// One instance of a module: its imports, its memory and timed calls into it.
import { type HostCall, Refusal, STATUS } from './abi.ts';
import { REFUEL_TABLE } from './binary/confine.ts';
import { GuestMemory } from './memory.ts';
import type { Stopwatch } from './stopwatch.ts';
import type { Vm } from './vm.ts';
import { wasm } from './webassembly.ts';

/** Loop iterations and calls between two clock readings. */
const FUEL = 20_000;

type Argument = number | bigint;

const toNumber = (value: Argument): number => (typeof value === 'bigint' ? Number(value) : value >>> 0);

function toImport(call: HostCall, vm: Vm, stopwatch: Stopwatch): (...args: Argument[]) => number {
  return (...args) => {
    // A host call burns one unit of fuel however long it takes.
    stopwatch.look();
    try {
      return call(vm, ...args.map(toNumber)) ?? STATUS.ok;
    } catch (error) {
      if (error instanceof Refusal) return error.status;
      throw error;
    }
  };
}

export class Guest {
  readonly memory: GuestMemory;
  readonly #exports: Readonly<Record<string, unknown>>;

  /** Runs none of the module's code. */
  constructor(vm: Vm, stopwatch: Stopwatch) {
    const { module } = vm.environment;
    const imports: Record<string, Record<string, unknown>> = {};
    for (const { from, name, call } of module.imports)
      imports[from] = { ...imports[from], [name]: toImport(call, vm, stopwatch) };
    this.#exports = new wasm.Instance(module.code, imports).exports;
    const { memory, [REFUEL_TABLE]: table } = this.#exports;
    if (!(memory instanceof wasm.Memory && table instanceof wasm.Table)) throw new Error('the module is not confined');
    const refuel = (): number => {
      stopwatch.look();
      return FUEL;
    };
    table.set(0, new wasm.Instance(module.adapter, { host: { refuel } }).exports.refuel);
    const allocator = module.functions.has('proxy_on_memory_allocate') ? 'proxy_on_memory_allocate' : 'malloc';
    this.memory = new GuestMemory(memory, (size) => (this.call(allocator, [size]) ?? 0) >>> 0);
  }

  /** Throws if the guest traps. */
  call(name: string, args: readonly number[]): number | undefined {
    const exported = this.#exports[name];
    if (typeof exported !== 'function') throw new Error(`the module does not export ${name}`);
    const result: unknown = exported(...args);
    return typeof result === 'number' ? result : undefined;
  }
}
