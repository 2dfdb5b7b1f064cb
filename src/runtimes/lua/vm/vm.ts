// Runs Lua functions as coroutines, within limits of time and memory.
import { type Awaitable, bytesToText, messageOf } from '../../../sdk/index.ts';
import { threadClock } from '../../budget/thread-clock.ts';
import { Machine } from './machine.ts';
import { type LuaValue, push, REGISTRY, readTop } from './values.ts';

export interface Limits {
  /** Running time of one call, over all its turns. */
  readonly runMs: number;
  readonly memoryBytes: number;
}

/** What Lua can ask of JavaScript during one call. Each request is a name and then arguments. */
export interface Caller {
  /** Milliseconds that the call has run for. The VM keeps it current. */
  spentMs: number;
  /** Before each stretch of running. It throws to end the call. */
  beginTurn(): void;
  /** `isFault` if the call ran out of time or memory, or took the VM with it. */
  endTurn(isFault: boolean): void;
  ask(request: LuaValue[]): LuaValue;
  /** Returning `undefined` ends the call. */
  wait(request: LuaValue[]): Promise<LuaValue> | undefined;
}

interface Task {
  readonly caller: Caller;
  readonly slot: number;
  readonly thread: number;
  isOverdue: boolean;
  isOutOfMemory: boolean;
}

const STATUS = { ok: 0, yielded: 1, outOfMemory: 4 } as const;
const STRING = 4;
const COUNT_HOOK = 8;
const DISPATCHER = -2n;
const FIRST_FREE_SLOT = 3;
const MOST_TASKS = 4096;
const DEEPEST_REENTRY = 8;
const LONGEST_ERROR = 2048;
// A longer gap between two clock readings is the host's work, which only the fault budget counts in full.
const LONGEST_TICK_MS = 5;
const LONGEST_ASK_MS = 100;
const LIBRARIES = ['base', 'coroutine', 'debug', 'math', 'string', 'table', 'utf8'] as const;

const nothing = (): undefined => undefined;
const housekeeper = (): Caller => ({ spentMs: 0, beginTurn: nothing, endTurn: nothing, ask: nothing, wait: nothing });

export class Vm {
  readonly #machine: Machine;
  readonly #limits: Limits;
  readonly #onEnd: () => void;
  #nextSlot = FIRST_FREE_SLOT;
  #tasks = 0;
  #depth = 0;
  #current: Task | undefined;
  #lastLook = 0;
  #endedBy: string | undefined;

  /** `prelude` gets the host function and Lua's libraries, and returns the function that `call` goes through. */
  constructor(prelude: string, limits: Limits, onEnd: () => void) {
    this.#limits = limits;
    this.#onEnd = onEnd;
    const machine = new Machine(limits.memoryBytes, {
      onTick: () => this.#charge(LONGEST_TICK_MS),
      onCall: (thread) => this.#answer(thread),
      onHook: (thread) => void this.#raise(thread, this.#overdue),
    });
    this.#machine = machine;
    const { api, main } = machine;
    const failure = machine.load(prelude, 'portico');
    if (failure !== undefined) throw new Error(failure);
    api.lua_pushcclosure(main, machine.callPointer, 0);
    for (const name of LIBRARIES) api.lua_pushcclosure(main, machine.pointerTo(api[`luaopen_${name}`]), 0);
    if (api.lua_pcallk(main, LIBRARIES.length + 1, 1, 0, 0, 0) !== 0) throw new Error(machine.readString(main, -1));
    api.lua_rawseti(main, REGISTRY, DISPATCHER);
  }

  get isBusy(): boolean {
    return this.#tasks > 0;
  }

  /** A key under which Lua may keep something until `forget`. */
  newSlot(): number {
    return -this.#nextSlot++;
  }

  forget(slot: number): void {
    if (this.#endedBy !== undefined) return;
    this.#machine.api.lua_pushnil(this.#machine.main);
    this.#machine.api.lua_rawseti(this.#machine.main, REGISTRY, BigInt(slot));
  }

  /** Calls that are waiting fail when they wake. */
  end(cause: string): void {
    if (this.#endedBy !== undefined) return;
    this.#endedBy = cause;
    this.#onEnd();
  }

  /** The results are a promise only if the code waits for something. */
  call(caller: Caller, args: readonly LuaValue[]): Awaitable<LuaValue[]> {
    if (this.#tasks >= MOST_TASKS) throw new Error(`${MOST_TASKS} Lua calls are already waiting`);
    if (this.#depth >= DEEPEST_REENTRY) throw new Error(`Lua calls may nest ${DEEPEST_REENTRY} deep`);
    const { api, main } = this.#machine;
    const slot = this.newSlot();
    const thread = this.#unprotected(() => {
      const made = api.lua_newthread(main);
      api.lua_rawseti(main, REGISTRY, BigInt(slot));
      api.lua_rawgeti(made, REGISTRY, DISPATCHER);
      return made;
    });
    this.#tasks++;
    return this.#turn({ caller, slot, thread, isOverdue: false, isOutOfMemory: false }, args);
  }

  get #overdue(): string {
    return `the Lua code ran for more than ${this.#limits.runMs} ms`;
  }

  /** An exception that crosses the interpreter leaves it in no known state. */
  #unprotected<T>(work: () => T): T {
    if (this.#endedBy !== undefined) throw new Error(`the Lua VM was ended: ${this.#endedBy}`);
    try {
      return work();
    } catch (error) {
      const cause = error instanceof Error ? error.message : 'not enough memory';
      this.end(cause);
      throw new Error(cause);
    }
  }

  #turn(task: Task, args: readonly LuaValue[]): Awaitable<LuaValue[]> {
    let waiting: Promise<LuaValue> | undefined;
    try {
      const { status, values } = this.#run(task, args);
      if (status === STATUS.ok) return values;
      this.#machine.api.lua_settop(task.thread, -values.length - 1);
      waiting = task.caller.wait(values);
    } finally {
      if (waiting === undefined) {
        this.#tasks--;
        this.forget(task.slot);
      }
    }
    if (waiting === undefined) return [];
    return waiting.then(
      (value) => this.#turn(task, [true, value]),
      (error: unknown) => this.#turn(task, [false, messageOf(error)]),
    );
  }

  #run(task: Task, args: readonly LuaValue[]): { status: number; values: LuaValue[] } {
    const wasAlive = this.#endedBy === undefined;
    task.caller.beginTurn();
    try {
      const status = this.#resume(task, args);
      if (task.isOverdue) throw new Error(this.#overdue);
      if (status > STATUS.yielded) throw this.#errorOf(task, status);
      return { status, values: readTop(this.#machine, task.thread, this.#machine.readOut()) };
    } finally {
      task.caller.endTurn(task.isOverdue || task.isOutOfMemory || (wasAlive && this.#endedBy !== undefined));
    }
  }

  #resume(task: Task, args: readonly LuaValue[]): number {
    const machine = this.#machine;
    const outer = this.#current;
    this.#depth++;
    try {
      return this.#unprotected(() => {
        this.#current = undefined;
        for (const value of args) push(machine, task.thread, value);
        this.#current = task;
        this.#lastLook = threadClock.now();
        const status = machine.api.lua_resume(task.thread, 0, args.length, machine.out);
        task.caller.spentMs += Math.min(threadClock.now() - this.#lastLook, LONGEST_TICK_MS);
        return status;
      });
    } finally {
      this.#depth--;
      this.#current = outer;
    }
  }

  #errorOf(task: Task, status: number): Error {
    const { thread, slot } = task;
    const isText = this.#machine.api.lua_type(thread, -1) === STRING;
    const message = isText ? this.#machine.readString(thread, -1) : 'an error that is not a string';
    if (status === STATUS.outOfMemory || message.endsWith('not enough memory')) {
      task.isOutOfMemory = true;
      this.forget(slot);
      // What the code left in its globals would fail every later call too.
      const kept = this.call(housekeeper(), ['collect']);
      if (!Array.isArray(kept) || Number(kept[0]) > this.#limits.memoryBytes / 2) this.end('not enough memory');
    }
    return new Error(bytesToText(message.slice(0, LONGEST_ERROR)));
  }

  /**
   * Past the limit, every Lua instruction raises an error, so `pcall` cannot go on and the VM survives. Code that is
   * still running at twice the limit is inside a library function or a coroutine of its own, and takes the VM with it.
   */
  #charge(longestMs: number): void {
    const task = this.#current;
    if (task === undefined) return;
    const now = threadClock.now();
    task.caller.spentMs += Math.min(now - this.#lastLook, longestMs);
    this.#lastLook = now;
    if (task.caller.spentMs <= this.#limits.runMs) return;
    if (!task.isOverdue) {
      task.isOverdue = true;
      this.#machine.api.lua_sethook(task.thread, this.#machine.hookPointer, COUNT_HOOK, 1);
    } else if (task.caller.spentMs > 2 * this.#limits.runMs) {
      this.end(this.#overdue);
      throw new Error(this.#overdue);
    }
  }

  #answer(thread: number): number {
    const machine = this.#machine;
    try {
      const request = readTop(machine, thread, machine.api.lua_gettop(thread));
      const result = this.#current?.caller.ask(request);
      if (this.#endedBy !== undefined) throw new Error(this.#endedBy);
      push(machine, thread, result);
    } catch (error) {
      // A thrown value that is not an Error is Lua's own longjmp.
      if (!(error instanceof Error) || this.#endedBy !== undefined) throw error;
      this.#charge(LONGEST_ASK_MS);
      machine.api.lua_settop(thread, 0);
      return this.#raise(thread, error.message);
    }
    this.#charge(LONGEST_ASK_MS);
    return 1;
  }

  #raise(thread: number, message: string): number {
    this.#machine.pushString(thread, Buffer.from(message).toString('latin1'));
    return this.#machine.api.lua_error(thread);
  }
}
