// Lets one call wait for several things at once. library/privileged/portico/threads.lua builds `ngx.thread` on it.
import { messageOf } from '../../../sdk/index.ts';
import type { AsyncHostFunction, HostFunction, LuaCall } from '../call.ts';
import type { LuaValue } from '../vm/values.ts';
import { wait } from './index.ts';

/** A thread that is killed leaves its wait behind, so this is more than the number of threads. */
const MOST_WAITS = 1024;

interface Waits {
  count: number;
  /** Each is an id, whether it succeeded, and its result or error. */
  readonly finished: LuaValue[][];
  wake?: () => void;
}

const waitsByCall = new WeakMap<LuaCall, Waits>();

function waitsOf(call: LuaCall): Waits {
  const waits = waitsByCall.get(call) ?? { count: 0, finished: [] };
  waitsByCall.set(call, waits);
  return waits;
}

export const THREAD_FUNCTIONS: Record<string, HostFunction> = {
  /** False if the call must stop. */
  begin_wait(call, id, ...request): LuaValue {
    const waits = waitsOf(call);
    if (waits.count >= MOST_WAITS) throw new Error(`a call may wait for ${MOST_WAITS} things at once`);
    const waiting = wait(call, request);
    if (waiting === undefined) return false;
    waits.count++;
    const finish = (isOk: boolean, value: LuaValue): void => {
      waits.finished.push([id, isOk, value]);
      waits.wake?.();
    };
    waiting.then(
      (value) => finish(true, value),
      (error: unknown) => finish(false, messageOf(error)),
    );
    return true;
  },
};

export const THREAD_ASYNC_FUNCTIONS: Record<string, AsyncHostFunction> = {
  async next_finished(call): Promise<LuaValue> {
    const waits = waitsOf(call);
    if (waits.count === 0) throw new Error('the threads wait for each other');
    if (waits.finished.length === 0) await new Promise<void>((wake) => (waits.wake = wake));
    waits.count--;
    return waits.finished.shift();
  },
};
