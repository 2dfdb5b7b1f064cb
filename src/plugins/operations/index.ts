import type { Plugin } from '../../sdk/index.ts';
import { publicApi } from './public-api.ts';

export const operationsPlugins: readonly Plugin[] = [publicApi];
