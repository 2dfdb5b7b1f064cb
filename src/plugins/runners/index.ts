import type { Plugin } from '../../sdk/index.ts';
import { extPluginPostReq, extPluginPostResp, extPluginPreReq } from './ext-plugin.ts';

export const runnerPlugins: readonly Plugin[] = [extPluginPreReq, extPluginPostReq, extPluginPostResp];
