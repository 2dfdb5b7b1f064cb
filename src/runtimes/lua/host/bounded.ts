import { createContext, Script } from 'node:vm';
import { messageOf } from '../../../sdk/index.ts';

const LONGEST_MS = 1000;

let runner: { script: Script; context: { work?: () => void } } | undefined;

/** Runs a library on input that could make it run for ever. Only the watchdog of `node:vm` is used here. */
export function bounded<T>(work: () => T): T | undefined {
  runner ??= { script: new Script('work()'), context: createContext({}) };
  let result: T | undefined;
  runner.context.work = () => {
    result = work();
  };
  try {
    runner.script.runInContext(runner.context, { timeout: LONGEST_MS });
  } catch (error) {
    // The watchdog's error belongs to the other context.
    throw new Error(messageOf(error));
  } finally {
    runner.context.work = undefined;
  }
  return result;
}
