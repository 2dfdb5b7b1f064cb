// Bundles Portico's own modules into dist. Dependencies stay outside.
import { isAbsolute } from 'node:path';
import { build, type Plugin } from 'rolldown';
import { readLuaTexts } from '../src/runtimes/lua/library/texts.ts';

// Read at the first use of Lua, so that it costs nothing at start. Every file of the bundle is one folder deep.
const LUA_READER = `import { readFileSync } from 'node:fs';
export const readLuaTexts = () => JSON.parse(readFileSync(new URL('../lua-library.json', import.meta.url), 'utf8'));`;

const luaLibrary: Plugin = {
  name: 'lua-library',
  load: {
    filter: { id: /lua[/\\]library[/\\]texts\.ts$/ },
    handler: () => LUA_READER,
  },
  generateBundle(): void {
    this.emitFile({ type: 'asset', fileName: 'lua-library.json', source: JSON.stringify(readLuaTexts()) });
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
  plugins: [luaLibrary],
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
