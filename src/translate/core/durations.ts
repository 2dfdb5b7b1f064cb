import { LONGEST_TIMER_SECONDS } from '../../base/timers.ts';
import type { Timeouts } from '../../model/kubernetes/common.ts';

const DEFAULT_TIMEOUT = 60;
const NANOSECONDS: Record<string, number> = { ns: 1, us: 1e3, µs: 1e3, ms: 1e6, s: 1e9, m: 60e9, h: 3600e9 };

/** The seconds in a valid Go duration such as `1m30s`. Zero, like none, asks for the default. */
export function secondsOf(duration: string | undefined): number | undefined {
  let total = 0;
  for (const [, amount, unit = ''] of duration?.matchAll(/([\d.]+)([^\d.]+)/g) ?? []) {
    total += Number(amount) * (NANOSECONDS[unit] ?? 0);
  }
  return total > 0 ? Math.min(total / 1e9, LONGEST_TIMER_SECONDS) : undefined;
}

export function translateTimeouts({ connect, send, read }: Timeouts): { connect: number; send: number; read: number } {
  return {
    connect: secondsOf(connect) ?? DEFAULT_TIMEOUT,
    send: secondsOf(send) ?? DEFAULT_TIMEOUT,
    read: secondsOf(read) ?? DEFAULT_TIMEOUT,
  };
}
