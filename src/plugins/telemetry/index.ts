import type { Plugin } from '../../sdk/index.ts';
import { prometheus } from './prometheus/index.ts';

export const telemetryPlugins: readonly Plugin[] = [prometheus];
