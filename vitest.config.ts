import { defineConfig } from 'vitest/config';

const common = {
  testTimeout: 60_000,
  hookTimeout: 120_000,
  expect: { poll: { timeout: 20_000, interval: 25 } },
  experimental: { fsModuleCache: true },
};

export default defineConfig({
  test: {
    // The default leaves a core free, but these tests spend much of their time waiting.
    maxWorkers: '100%',
    projects: [
      {
        test: {
          ...common,
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/cluster/**', 'test/services/**'],
          setupFiles: ['test/support/setup.ts'],
          // Loading every plugin once per file would take longer than the tests do.
          isolate: false,
        },
      },
      { test: { ...common, name: 'services', include: ['test/services/**/*.test.ts'] } },
      { test: { ...common, name: 'cluster', include: ['test/cluster/**/*.test.ts'], fileParallelism: false } },
    ],
  },
});
