// Runs a call in its VM: serves its host functions, and charges each stretch of running to the fault budget.
import { ReplyError } from '../../sdk/index.ts';
import type { FaultBudget } from '../budget/fault-budget.ts';
import { threadClock } from '../budget/thread-clock.ts';
import type { LuaCall } from './call.ts';
import { ask, wait } from './host/index.ts';
import type { LuaValue } from './vm/values.ts';
import type { Caller } from './vm/vm.ts';

/** The assumed cost of starting a new VM, which a fault may make necessary. */
export const RESTART_MS = 10;
const SUSPENDED = new ReplyError(503, '503 Service Temporarily Unavailable');

/** Throws, so that whatever the code was to decide, the request fails. */
export function assertAdmitted(budget: FaultBudget | undefined, call: LuaCall): void {
  if (budget?.admit(call.context) === false) throw SUSPENDED;
}

export class HostCaller implements Caller {
  readonly #call: LuaCall;
  readonly #budget: FaultBudget | undefined;
  /** The original chunk, since the code may replace it. */
  readonly #bodyBytes: number | undefined;
  #turns = 0;
  #startedAt = 0;
  #clockAtStart = 0;

  constructor(call: LuaCall, budget: FaultBudget | undefined) {
    this.#call = call;
    this.#budget = budget;
    this.#bodyBytes = call.chunk?.length ?? (call.phase === 'body_filter' ? 0 : undefined);
  }

  get spentMs(): number {
    return this.#call.spentMs;
  }

  set spentMs(ms: number) {
    this.#call.spentMs = ms;
  }

  beginTurn(): void {
    // Thousands of calls may have been admitted to wait, each with its whole time limit still to use.
    if (this.#turns++ > 0) assertAdmitted(this.#budget, this.#call);
    this.#startedAt = performance.now();
    this.#clockAtStart = threadClock.now();
  }

  endTurn(isFault: boolean): void {
    this.#budget?.charge({
      startedAt: this.#startedAt,
      ms: threadClock.now() - this.#clockAtStart + (isFault ? RESTART_MS : 0),
      isFault,
      request: this.#call.context,
      bodyBytes: this.#turns === 1 ? this.#bodyBytes : undefined,
    });
  }

  ask(request: LuaValue[]): LuaValue {
    return ask(this.#call, request);
  }

  wait(request: LuaValue[]): Promise<LuaValue> | undefined {
    return wait(this.#call, request);
  }
}
