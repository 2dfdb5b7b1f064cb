// Bundles Portico's own modules into dist. Dependencies stay outside.
import { isAbsolute } from 'node:path';
import { build, type Plugin } from 'rolldown';
import { LUA_TEXTS } from '../src/runtimes/lua/library/texts.ts';

const inlineLua: Plugin = {
  name: 'inline-lua',
  load: {
    filter: { id: /lua[/\\]library[/\\]texts\.ts$/ },
    handler: () => `export const LUA_TEXTS = new Map(${JSON.stringify([...LUA_TEXTS])});`,
  },
};

await build({
  input: {
    'cli/main': 'src/cli/main.ts',
    'cli/plugin-start-worker': 'src/cli/plugin-start-worker.ts',
    'cli/serve/worker': 'src/cli/serve/worker.ts',
    'sdk/index': 'src/sdk/index.ts',
    'testing/index': 'src/testing/index.ts',
  },
  plugins: [inlineLua],
  platform: 'node',
  external: (id) => !id.startsWith('.') && !isAbsolute(id),
  transform: { target: 'node20' },
  output: {
    dir: 'dist',
    chunkFileNames: 'chunks/[name]-[hash].js',
    // V8 folds a top-level `const` into compiled code, and not a `var`. That is worth 4% on a plain route.
    topLevelVar: false,
  },
});
