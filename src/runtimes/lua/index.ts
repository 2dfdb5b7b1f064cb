// Lua: the plugins that stand on it, and the scripts of routes. No VM starts before its first use.
import type { Plugin } from '../../sdk/index.ts';
import { bodyTransformer } from './plugins/body-transformer.ts';
import { exitTransformer } from './plugins/exit-transformer.ts';
import { inspect } from './plugins/inspect.ts';
import { serverlessPostFunction, serverlessPreFunction } from './plugins/serverless.ts';
import { luaScripts } from './scripts.ts';

export { luaScripts };

export const luaPlugins: readonly Plugin[] = [
  exitTransformer,
  serverlessPreFunction,
  bodyTransformer,
  serverlessPostFunction,
  inspect,
];
