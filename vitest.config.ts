import { defineConfig } from 'vitest/config';

const patient = { testTimeout: 60_000, hookTimeout: 120_000, expect: { poll: { timeout: 20_000, interval: 25 } } };

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          ...patient,
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/cluster/**', 'test/services/**'],
          setupFiles: ['test/support/setup.ts'],
          // Loading every plugin once per file would take longer than the tests do.
          isolate: false,
        },
      },
      { test: { ...patient, name: 'services', include: ['test/services/**/*.test.ts'] } },
      { test: { ...patient, name: 'cluster', include: ['test/cluster/**/*.test.ts'], fileParallelism: false } },
    ],
  },
});
