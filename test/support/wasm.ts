// Proxy-Wasm modules, built from text.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { assemble } from './wat.ts';

export { headerModule } from './wat.ts';

/** Puts a module, as bytes or as WAT, in a file that lasts until the test ends. */
export async function wasmFile(module: Uint8Array | string): Promise<string> {
  const folder = mkdtempSync(join(tmpdir(), 'portico-wasm-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = join(folder, 'plugin.wasm');
  writeFileSync(file, typeof module === 'string' ? await assemble(module) : module);
  return file;
}
