import type { Plugin } from '../../sdk/index.ts';
import { consumerRestriction } from './consumer-restriction.ts';

export const authorisationPlugins: readonly Plugin[] = [consumerRestriction];
