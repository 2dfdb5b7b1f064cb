// Reads a module's file, checks that it is a Proxy-Wasm plugin, and compiles it confined.
import { readFile, stat } from 'node:fs/promises';
import type { HostCall } from './abi.ts';
import { confine, refuelAdapter } from './binary/confine.ts';
import { findHostCall } from './hostcalls/index.ts';
import { LIMITS } from './limits.ts';
import { wasm } from './webassembly.ts';

interface Import {
  readonly from: string;
  readonly name: string;
  readonly call: HostCall;
}

export interface GuestModule {
  readonly code: object;
  readonly adapter: object;
  readonly imports: readonly Import[];
  /** The functions that it exports. */
  readonly functions: ReadonlySet<string>;
}

function functionsOf(code: object): Set<string> {
  return new Set(wasm.Module.exports(code).flatMap(({ name, kind }) => (kind === 'function' ? [name] : [])));
}

function resolveImports(code: object): Import[] {
  const imports: Import[] = [];
  const missing: string[] = [];
  for (const { module: from = '', name, kind } of wasm.Module.imports(code)) {
    const call = kind === 'function' ? findHostCall(from, name) : undefined;
    if (call) imports.push({ from, name, call });
    else missing.push(`${kind} ${from}.${name}`);
  }
  if (missing.length > 0) throw new Error(`it imports what Portico does not provide: ${missing.join(', ')}`);
  return imports;
}

function checkExports(code: object): void {
  const functions = functionsOf(code);
  const markers = [...functions].filter((name) => name.startsWith('proxy_abi_version_'));
  if (markers.length > 0 && !markers.some((name) => name.startsWith('proxy_abi_version_0_2_')))
    throw new Error(`it exports ${markers.join(', ')}, and only Proxy-Wasm 0.2.x is supported`);
  if (![...functions].some((name) => name.startsWith('proxy_on_')))
    throw new Error('it exports no proxy_on_* function, so it is not a Proxy-Wasm plugin');
  if (!wasm.Module.exports(code).some(({ name, kind }) => name === 'memory' && kind === 'memory'))
    throw new Error('it does not export its memory as "memory"');
}

async function readModule(file: string): Promise<Buffer> {
  const found = await stat(file);
  if (!found.isFile()) throw new Error('it is not a file');
  if (found.size > LIMITS.fileBytes) throw new Error(`it is larger than ${LIMITS.fileBytes} bytes`);
  return readFile(file);
}

/** With `content`, the file is not read. */
export async function compileGuest(file: string, content?: Uint8Array): Promise<GuestModule> {
  const binary = content ? Buffer.from(content) : await readModule(file);
  if (binary.length > LIMITS.fileBytes) throw new Error(`it is larger than ${LIMITS.fileBytes} bytes`);
  const original = await wasm.compile(binary);
  const imports = resolveImports(original);
  checkExports(original);
  const [code, adapter] = await Promise.all([wasm.compile(confine(binary)), wasm.compile(refuelAdapter())]);
  return { code, adapter, imports, functions: functionsOf(code) };
}
