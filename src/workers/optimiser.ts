// V8's optimising compilers, which all threads share. Start-up code runs once, so compiling it mostly costs memory.
import { setFlagsFromString } from 'node:v8';

/** A start that lasts longer has a table that is large enough to repay the compiler. */
const LONGEST_HOLD = 3500;
const COMPILER_FLAG = /--(?:no[-_]?)?(?:jitless|lite[-_]mode|opt|maglev|turbofan|max[-_]opt|disable[-_]optimizing)/;

const isSetByOperator = COMPILER_FLAG.test(`${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS ?? ''}`);

/** Maglev stays off for good. It takes 20 MB that the allocator keeps, and only shortens the wait for TurboFan. */
export function holdOptimiser(): void {
  if (!isSetByOperator) setFlagsFromString('--no-maglev --no-turbofan');
}

export function releaseOptimiser(): void {
  if (!isSetByOperator) setFlagsFromString('--turbofan');
}

/** For a serving thread, since the main one may be too busy with a large table to run a timer. */
export function limitOptimiserHold(): void {
  setTimeout(releaseOptimiser, Math.max(LONGEST_HOLD - process.uptime() * 1000, 1)).unref();
}
