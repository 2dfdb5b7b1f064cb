// Clocks, sleep and timers.
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { LONGEST_TIMER, timerMs } from '../../../sdk/internal.ts';
import { type AsyncHostFunction, type HostFunction, LuaCall } from '../call.ts';
import type { Program } from '../program.ts';
import { type Realm, realmOf } from '../realm.ts';
import { asNumber, asText, type LuaValue } from '../vm/values.ts';

const LONGEST_TENANT_SLEEP_MS = 60_000;
const MOST_PENDING_TIMERS = 1024;
const MOST_RUNNING_TIMERS = { tenant: 4, operator: 256 } as const;
/** After a tenant's timer has run, its timers rest this many times as long, so they take a tenth of a thread. */
const REST = 9;
const RETRY_MS = 10;
const SUSPENDED_RETRY_MS = 250;

async function fire(realm: Realm, program: Program, id: number): Promise<void> {
  const { isOperator } = realm.owner;
  const restMs = realm.timersRestUntil - performance.now();
  const isSuspended = program.source.budget?.isSpent === true;
  if (isSuspended || restMs > 0 || realm.runningTimers >= MOST_RUNNING_TIMERS[isOperator ? 'operator' : 'tenant']) {
    arm(realm, program, id, Math.max(restMs, isSuspended ? SUSPENDED_RETRY_MS : RETRY_MS));
    return;
  }
  const call = new LuaCall(program, 'timer');
  realm.runningTimers++;
  try {
    await program.run(call, 'timer', id);
  } catch (err) {
    program.source.services.log.error({ err }, 'a Lua timer failed');
  }
  realm.runningTimers--;
  if (!isOperator) realm.timersRestUntil = Math.max(realm.timersRestUntil, performance.now()) + call.spentMs * REST;
}

function arm(realm: Realm, program: Program, id: number, ms: number): void {
  const timer = setTimeout(() => {
    realm.timers.delete(timer);
    void fire(realm, program, id);
  }, timerMs(ms));
  realm.timers.set(timer.unref(), program.id);
}

export const TIME_FUNCTIONS: Record<string, HostFunction> = {
  now: () => Date.now() / 1000,
  clock: () => performance.now() / 1000,
  /** Year, month, day, hour, minute, second and weekday, then the zone's offset in minutes. */
  calendar(_, seconds, isUtc): LuaValue {
    const ms = asNumber(seconds) * 1000;
    const offset = isUtc ? 0 : -new Date(ms).getTimezoneOffset();
    const date = new Date(ms + offset * 60_000);
    const day = [date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate()];
    return [...day, date.getUTCHours(), date.getUTCMinutes(), date.getUTCSeconds(), date.getUTCDay(), offset];
  },
  local_time(_, ...parts): LuaValue {
    const [year = 0, month = 1, ...rest] = parts.map(asNumber);
    return new Date(year, month - 1, ...rest).getTime() / 1000;
  },
  parse_http_time(_, given): LuaValue {
    const text = asText(given).slice(0, 64);
    const ms = /\d\d:\d\d:\d\d/.test(text) ? Date.parse(text.endsWith('GMT') ? text : `${text} GMT`) : Number.NaN;
    return Number.isNaN(ms) ? undefined : ms / 1000;
  },
  /** False if too many are pending. */
  set_timer(call, id, seconds): LuaValue {
    call.assertMayChange();
    const { program } = call;
    if (program.isDisposed) return false;
    const realm = realmOf(program.source.owner);
    if (realm.timers.size >= MOST_PENDING_TIMERS) return false;
    arm(realm, program.source.parent ?? program, asNumber(id), asNumber(seconds) * 1000);
    return true;
  },
  timer_counts({ program }): LuaValue {
    const { timers, runningTimers } = realmOf(program.source.owner);
    return [timers.size, runningTimers];
  },
};

export const TIME_ASYNC_FUNCTIONS: Record<string, AsyncHostFunction> = {
  async sleep({ program }, seconds): Promise<LuaValue> {
    const ms = asNumber(seconds) * 1000;
    const longest = program.source.owner.isOperator ? LONGEST_TIMER : LONGEST_TENANT_SLEEP_MS;
    if (ms < 0 || ms > longest) throw new Error(`a sleep may last from 0 to ${longest / 1000} s`);
    return ms === 0 ? nextTurn(undefined) : sleep(ms, undefined, { ref: false });
  },
};
