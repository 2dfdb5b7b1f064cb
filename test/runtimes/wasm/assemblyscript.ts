import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';

const ROOT = join(import.meta.dirname, '../../..');
const EXAMPLES = join(ROOT, 'examples/wasm');
const TOOLS = ['assemblyscript', '@solo-io/proxy-runtime'];

/** Compiles the examples, unless the cache has them for the same sources and tools. Gives their folder. */
export async function buildExamples(): Promise<string> {
  const sources = readdirSync(EXAMPLES).filter((file) => /\.[jt]s$/.test(file));
  const hash = createHash('sha256');
  for (const source of sources) hash.update(readFileSync(join(EXAMPLES, source)));
  for (const tool of TOOLS) hash.update(readFileSync(join(ROOT, 'node_modules', tool, 'package.json')));
  const built = join(ROOT, 'node_modules/.cache/portico-wasm', hash.digest('hex').slice(0, 16));
  if (existsSync(built)) return built;
  const partial = `${built}.${process.pid}`;
  // Optimising the compiler's own code would take longer than compiling does.
  await promisify(execFile)(process.execPath, ['--liftoff-only', join(EXAMPLES, 'build.js'), partial]);
  if (existsSync(built)) rmSync(partial, { recursive: true });
  else renameSync(partial, built);
  return built;
}
