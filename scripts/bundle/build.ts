// Bundles Portico's own modules into dist. Dependencies stay outside.
import { isAbsolute, resolve } from 'node:path';
import { build, type ChunkingContext, type Plugin } from 'rolldown';
import { readLuaTexts } from '../../src/runtimes/lua/library/texts.ts';
import { deferPlugins } from './defer-plugins.ts';
import { requireImports } from './require-imports.ts';

const WORKER = 'src/cli/serve/worker.ts';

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

/** V8 keeps a file's text, and one character past Latin-1 doubles its size. */
const narrowText: Plugin = {
  name: 'narrow-text',
  generateBundle(_, bundle): void {
    const escaped = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
    for (const file of Object.values(bundle))
      if (file.type === 'chunk') file.code = file.code.replace(/[\u0100-\uffff]/g, escaped);
  },
};

const closures = new Map<string, Set<string>>();

/** Whether these modules import `id`, directly or not. An `import()` does not count. */
function reaches(roots: readonly string[], id: string, context: ChunkingContext): boolean {
  let closure = closures.get(roots.join());
  if (!closure) {
    closure = new Set(roots.map((root) => resolve(root)));
    for (const one of closure) for (const next of context.getModuleInfo(one)?.importedIds ?? []) closure.add(next);
    closures.set(roots.join(), closure);
  }
  return closure.has(id);
}

/** What a thread loads anyway stays in few files. Otherwise each set of plugins that shares a module would get one. */
function chunkOf(id: string, context: ChunkingContext): string | null {
  const inMain = reaches(['src/cli/main.ts'], id, context);
  const inServe = inMain || reaches(['src/cli/serve/serve.ts', 'src/cli/serve/controller.ts'], id, context);
  if (id === resolve(WORKER) || id === resolve('src/cli/main.ts') || id.endsWith('sdk/index.ts')) return null;
  if (!reaches([WORKER], id, context)) return null;
  if (inMain) return 'base';
  return inServe ? 'common' : 'engine';
}

await build({
  input: {
    'cli/main': 'src/cli/main.ts',
    'cli/plugin-start-worker': 'src/cli/plugin-start-worker.ts',
    'cli/serve/worker': WORKER,
    'sdk/index': 'src/sdk/index.ts',
    'testing/index': 'src/testing/index.ts',
  },
  plugins: [luaLibrary, deferPlugins, requireImports, narrowText],
  platform: 'node',
  external: (id) => !id.startsWith('.') && !isAbsolute(id),
  transform: { target: 'node20' },
  preserveEntrySignatures: 'allow-extension',
  output: {
    dir: 'dist',
    chunkFileNames: 'chunks/[name]-[hash].js',
    codeSplitting: { groups: [{ name: chunkOf, debugName: 'threads' }], includeDependenciesRecursively: false },
    // V8 keeps the text of every module in memory, on every thread.
    comments: false,
    // V8 folds a top-level `const` into compiled code, and not a `var`. That is worth 4% on a plain route.
    topLevelVar: false,
  },
});
