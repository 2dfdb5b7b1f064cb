import type { Plugin } from '../../sdk/index.ts';

export const aiPlugins: readonly Plugin[] = [];
