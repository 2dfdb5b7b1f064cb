import type { Plugin } from '../sdk/index.ts';

export const builtInPlugins: readonly Plugin[] = [];
