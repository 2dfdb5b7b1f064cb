// Compiles the examples into the folder that the argument names. One process does all, since the compiler starts slowly.
import { mkdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import asc from 'assemblyscript/cli/asc.js';

const output = resolve(process.argv[2] ?? join(import.meta.dirname, 'dist'));
mkdirSync(output, { recursive: true });
process.chdir(join(import.meta.dirname, '../..'));
await asc.ready;
for (const name of ['fault-injection', 'forward-auth', 'response-rewrite']) {
  const flags = ['--binaryFile', join(output, `${name}.wasm`), '--use', 'abort=abort_proc_exit'];
  if (asc.main([`examples/wasm/${name}.ts`, ...flags])) process.exit(1);
}
