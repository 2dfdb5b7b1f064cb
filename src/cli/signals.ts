import { constants } from 'node:os';

export const STOP_SIGNALS = ['SIGTERM', 'SIGINT'] as const;
export type StopSignal = (typeof STOP_SIGNALS)[number];

export const exitOn = (signal: StopSignal): never => process.exit(128 + constants.signals[signal]);

/** The kernel drops a signal that process 1 does not handle. This ends it, as it would any other, until it does. */
export function heedSignalsAsInit(): void {
  if (process.pid !== 1) return;
  for (const signal of STOP_SIGNALS) process.on(signal, () => process.listenerCount(signal) === 1 && exitOn(signal));
}
