// How many frames that do no useful work a peer may send. docs/bounds.md lists them.

/** Each may be spent at once, and comes back with time and with useful work. */
export const ALLOWANCES = {
  resets: { burst: 1000, perSecond: 100 },
  provoked_resets: { burst: 1000, perSecond: 100 },
  pings: { burst: 200, perSecond: 20 },
  settings: { burst: 100, perSecond: 10 },
  empty_frames: { burst: 1000, perSecond: 100 },
  priority_frames: { burst: 1000, perSecond: 100 },
  window_updates: { burst: 1000, perSecond: 100 },
  tiny_windows: { burst: 1000, perSecond: 100 },
} as const;

export type Allowance = keyof typeof ALLOWANCES;

/** A DATA frame that a window cuts is paid for by this many bytes of bodies. */
export const BYTES_PER_CREDIT = 128;
const CREDITS_PER_FRAME = 4;

interface Balance {
  left: number;
  at: number;
  earned: number;
}

/** Useful work only moves three counters. What it has earned is worked out when something is spent. */
export class Allowances {
  wholeMessages = 0;
  /** HEADERS that were sent, and DATA with a payload in either direction. */
  frames = 0;
  bodyBytes = 0;
  readonly #balances: Partial<Record<Allowance, Balance>> = {};

  /** False once the bound is passed. */
  spend(allowance: Allowance, now: number): boolean {
    const { burst, perSecond } = ALLOWANCES[allowance];
    const earned = this.#earnedFor(allowance);
    const balance = this.#balances[allowance] ?? { left: burst, at: now, earned };
    this.#balances[allowance] = balance;
    const regained = ((now - balance.at) / 1000) * perSecond + earned - balance.earned;
    balance.left = Math.min(balance.left + regained, burst) - 1;
    balance.at = now;
    balance.earned = earned;
    return balance.left >= 0;
  }

  #earnedFor(allowance: Allowance): number {
    if (allowance === 'resets' || allowance === 'provoked_resets') return this.wholeMessages;
    if (allowance === 'settings') return 0;
    const byBytes = this.bodyBytes / BYTES_PER_CREDIT;
    return allowance === 'tiny_windows' ? byBytes : byBytes + CREDITS_PER_FRAME * this.frames;
  }
}
