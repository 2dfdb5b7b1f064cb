// One instance of wasmoon's build of Lua 5.4. Its JavaScript wrapper is asynchronous and brings a file system, so the
// binary is instantiated here, with imports that lead nowhere.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { addMeter } from './meter.ts';

type Native = (...args: (number | bigint)[]) => number;
type NativeName =
  | `lua_${'checkstack' | 'createtable' | 'error' | 'getmetatable' | 'gettop' | 'newthread' | 'next'}`
  | `lua_push${'boolean' | 'cclosure' | 'lightuserdata' | 'lstring' | 'nil' | 'number' | 'value'}`
  | `lua_raw${'equal' | 'geti' | 'set' | 'seti'}`
  | `lua_${'pcallk' | 'resume' | 'sethook' | 'setmetatable' | 'settop' | 'toboolean' | 'tolstring' | 'tonumberx' | 'type'}`
  | `luaL_${'loadbufferx' | 'newstate'}`
  | `luaopen_${'base' | 'coroutine' | 'debug' | 'math' | 'string' | 'table' | 'utf8'}`
  | `stack${'Save' | 'Restore'}`
  | '__wasm_call_ctors'
  | 'emscripten_stack_init'
  | 'free'
  | 'malloc'
  | 'setThrew';

export interface Api extends Readonly<Record<NativeName, Native>> {
  readonly memory: { readonly buffer: ArrayBuffer; grow(pages: number): number };
  readonly __indirect_function_table: {
    get(index: number): Native;
    set(index: number, value: Native): void;
    grow(count: number): number;
  };
}

// Node's typings leave WebAssembly out.
declare const WebAssembly: {
  Module: { new (bytes: Uint8Array): object; imports(module: object): { name: string }[] };
  Instance: new <Exports>(module: object, imports: object) => { exports: Exports };
};

/** `os.execute` would call it, but that library is never opened. */
const REFUEL_IMPORT = 'system';
const FUEL = 50_000;
const PAGE = 65_536;
const GROWTH = 4 * 1024 * 1024;
const SCRATCH_BYTES = 16_384;
const LONG_JUMP = Symbol('longjmp');
/** A module that exports its imports `e.f: (i32) -> i32` and `e.h: (i32, i32) -> ()`, which makes C pointers of them. */
const ADAPTER = '0061736d01000000010b0260017f017f60027f7f00020d020165016600000165016800010709020166000001680001';

let modules: { interpreter: object; adapter: object } | undefined;

function compile(): NonNullable<typeof modules> {
  const binary = readFileSync(createRequire(import.meta.url).resolve('wasmoon/dist/glue.wasm'));
  return {
    interpreter: new WebAssembly.Module(addMeter(binary, REFUEL_IMPORT)),
    adapter: new WebAssembly.Module(Buffer.from(ADAPTER, 'hex')),
  };
}

interface MachineEvents {
  /** Called about every millisecond of work. If it throws, the machine must not be used again. */
  onTick(): void;
  onCall(thread: number): number;
  onHook(thread: number): void;
}

export class Machine {
  readonly api: Api;
  /** The main Lua thread. */
  readonly main: number;
  /** C pointers to `onCall` and `onHook`. */
  readonly callPointer: number;
  readonly hookPointer: number;
  /** Four bytes for the results that C returns through a pointer. */
  readonly out: number;
  readonly #scratch: number;
  readonly #mostBytes: number;
  #heap: Buffer;

  constructor(mostBytes: number, events: MachineEvents) {
    modules ??= compile();
    this.#mostBytes = mostBytes;
    const imports = this.#imports(modules.interpreter, events);
    const api = new WebAssembly.Instance<Api>(modules.interpreter, { env: imports, wasi_snapshot_preview1: imports })
      .exports;
    this.api = api;
    this.#heap = Buffer.from(api.memory.buffer);
    api.emscripten_stack_init();
    api.__wasm_call_ctors();
    this.#printWholeFloatsAsIntegers();
    const e = { f: events.onCall, h: events.onHook };
    const { f, h } = new WebAssembly.Instance<{ f: Native; h: Native }>(modules.adapter, { e }).exports;
    this.callPointer = this.pointerTo(f);
    this.hookPointer = this.pointerTo(h);
    this.out = api.malloc(4);
    this.#scratch = api.malloc(SCRATCH_BYTES);
    this.main = api.luaL_newstate();
  }

  pointerTo(native: Native): number {
    const table = this.api.__indirect_function_table;
    const pointer = table.grow(1);
    table.set(pointer, native);
    return pointer;
  }

  readOut(): number {
    return this.#heap.readUInt32LE(this.out);
  }

  /** The value must be a string. Each character of the result is one byte. */
  readString(thread: number, index: number): string {
    const start = this.api.lua_tolstring(thread, index, this.out);
    return this.#heap.toString('latin1', start, start + this.readOut());
  }

  pushString(thread: number, bytes: string): void {
    const start = this.#copyIn(bytes);
    try {
      this.api.lua_pushlstring(thread, start, bytes.length);
    } finally {
      if (start !== this.#scratch) this.api.free(start);
    }
  }

  /** Pushes the compiled chunk, or returns why it does not compile. Bytecode is refused. */
  load(source: string, name: string): string | undefined {
    const start = this.#copyIn(`t\0=${name}\0${source}`);
    const status = this.api.luaL_loadbufferx(this.main, start + name.length + 4, source.length, start + 2, start);
    if (start !== this.#scratch) this.api.free(start);
    return status === 0 ? undefined : this.readString(this.main, -1);
  }

  #copyIn(bytes: string): number {
    const start = bytes.length <= SCRATCH_BYTES ? this.#scratch : this.api.malloc(bytes.length);
    if (start === 0) throw new Error('not enough memory');
    this.#heap.write(bytes, start, 'latin1');
    return start;
  }

  /** Lua 5.4 adds ".0" to a float whose text has only these characters. With the set empty, it prints as 5.1 does. */
  #printWholeFloatsAsIntegers(): void {
    const digits = this.#heap.indexOf('-0123456789\0');
    if (digits < 0) throw new Error('the Lua interpreter is not the expected build');
    this.#heap[digits] = 0;
  }

  #grow(wanted: number): boolean {
    if (wanted > this.#mostBytes) return false;
    this.api.memory.grow(Math.ceil((Math.min(wanted + GROWTH, this.#mostBytes) - this.#heap.length) / PAGE));
    this.#heap = Buffer.from(this.api.memory.buffer);
    return true;
  }

  #imports(interpreter: object, events: MachineEvents): object {
    const refused = WebAssembly.Module.imports(interpreter).map(({ name }) => [
      name,
      (): never => {
        // These two are Lua's panic, which only a failed allocation outside a call can cause.
        throw new Error(
          name === 'abort' || name === 'fd_write' ? 'not enough memory' : `the interpreter called ${name}`,
        );
      },
    ]);
    const targets: Native[] = [];
    return {
      ...Object.fromEntries(refused),
      [REFUEL_IMPORT]: (): number => {
        events.onTick();
        return FUEL;
      },
      // The C library asks at start, and finds no variables.
      environ_sizes_get: (count: number, size: number): number => {
        for (const at of [count, size]) this.#heap.writeUInt32LE(0, at);
        return 0;
      },
      environ_get: (): number => 0,
      emscripten_date_now: Date.now,
      emscripten_resize_heap: (wanted: number): boolean => this.#grow(wanted >>> 0),
      // Emscripten's setjmp and longjmp, on which Lua's errors and yields stand.
      _emscripten_throw_longjmp: (): never => {
        throw LONG_JUMP;
      },
      invoke_vii: (pointer: number, first: number, second: number): void => {
        const stack = this.api.stackSave();
        try {
          targets[pointer] ??= this.api.__indirect_function_table.get(pointer);
          targets[pointer](first, second);
        } catch (thrown) {
          if (thrown !== LONG_JUMP) throw thrown;
          this.api.stackRestore(stack);
          this.api.setThrew(1, 0);
        }
      },
    };
  }
}
