import fc from 'fast-check';

// Property tests are seeded, so that a failure repeats. SEED and RUNS explore further.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 20_261_220), numRuns: Number(process.env.RUNS ?? 200) });
