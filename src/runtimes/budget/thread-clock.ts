// A clock that stops while this thread waits for a core, so that a script is not charged for a busy machine.
import { readFileSync } from 'node:fs';

/** Asking the kernel is slow, so a gap between two readings up to this long counts as running time. */
const SHORT_GAP_MS = 5;
const SAMPLE_PERIOD_MS = 10;
const SCHEDSTAT = '/proc/thread-self/schedstat';

/** NaN if it cannot be read just now, as when descriptors have run out. */
function threadCpuMs(): number {
  try {
    return Number.parseInt(readFileSync(SCHEDSTAT, 'latin1'), 10) / 1e6;
  } catch {
    return Number.NaN;
  }
}

/** An upper bound, for systems that do not tell threads apart. */
function processCpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

let cpuMs: (() => number) | undefined;
let total = 0;
let lookedAt = 0;
let sample = { cpuMs: Number.NaN, total: 0 };

export const threadClock = {
  /** Milliseconds, of which only differences mean anything. */
  now(): number {
    const now = performance.now();
    const gap = Math.max(0, now - lookedAt);
    lookedAt = now;
    if (gap <= SHORT_GAP_MS && total - sample.total < SAMPLE_PERIOD_MS) {
      total += gap;
      return total;
    }
    cpuMs ??= threadCpuMs() > 0 ? threadCpuMs : processCpuMs;
    const cpu = cpuMs();
    const uncounted = cpu - sample.cpuMs - (total - sample.total);
    // The kernel's count lags by up to a tick, so a long gap is always charged a little.
    total += gap <= SHORT_GAP_MS || Number.isNaN(uncounted) ? gap : Math.min(gap, Math.max(1, uncounted));
    sample = { cpuMs: cpu, total };
    return total;
  },
};
