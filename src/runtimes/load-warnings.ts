import type { Plugin } from '../sdk/index.ts';

/** Finds what is wrong with a plugin that has loaded. Only the thread that reports problems calls it. */
export const loadWarnings = new WeakMap<Plugin, () => string | undefined>();
