// Bundles Portico's own modules into dist. Dependencies stay outside.
import { isAbsolute } from 'node:path';
import { build } from 'rolldown';

await build({
  input: {
    'cli/main': 'src/cli/main.ts',
    'cli/check/plugin-start-worker': 'src/cli/check/plugin-start-worker.ts',
    'cli/serve/worker': 'src/cli/serve/worker.ts',
    'sdk/index': 'src/sdk/index.ts',
    'testing/index': 'src/testing/index.ts',
  },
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
