import type { Plugin } from '../../sdk/index.ts';
import { gatewayFilters } from './filters.ts';

/** Always installed, and never listed or named by users. */
export const internalPlugins: readonly Plugin[] = [gatewayFilters];
