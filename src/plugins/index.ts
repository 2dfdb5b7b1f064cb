import type { Plugin } from '../sdk/index.ts';
import { authorisationPlugins } from './authorisation/index.ts';
import { identityPlugins } from './identity/index.ts';
import { trafficPlugins } from './traffic/index.ts';

export const builtInPlugins: readonly Plugin[] = [...identityPlugins, ...authorisationPlugins, ...trafficPlugins];
