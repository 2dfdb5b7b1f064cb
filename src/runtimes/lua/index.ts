// Lua: the plugins that stand on it, the scripts of routes, and APISIX's plugin files. No VM starts before its first use.
import type { Plugin } from '../../sdk/index.ts';
import { bodyTransformer } from './plugins/body-transformer.ts';
import { inspect } from './plugins/inspect.ts';
import { serverlessPostFunction, serverlessPreFunction } from './plugins/serverless.ts';

export { loadLuaPlugin } from './plugins/plugin-file.ts';
export { luaScripts } from './scripts.ts';

export const luaPlugins: readonly Plugin[] = [serverlessPreFunction, bodyTransformer, serverlessPostFunction, inspect];
