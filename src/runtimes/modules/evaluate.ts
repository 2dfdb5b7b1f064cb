// Runs compiled modules as functions. Unlike those of Node's loader, they can be collected once they are replaced.
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { runInNewContext, runInThisContext } from 'node:vm';
import * as sdk from '../../sdk/index.ts';

export interface CompiledFile {
  /** The body of a function of `exports` and `require`. */
  readonly code: string;
  /** The file that each relative specifier names. */
  readonly imports: ReadonlyMap<string, string>;
}

export interface ModuleGraph {
  readonly entry: string;
  readonly files: ReadonlyMap<string, CompiledFile>;
}

/** Stands for `import.meta`, which a function cannot hold. */
export const IMPORT_META = '__importMeta';
const SDK = 'portico-ingress/sdk';
const LOAD_TIME = 20_000;

export const isRelative = (specifier: string): boolean => /^\.{0,2}\//.test(specifier);

/** The time limit ends a busy loop as well as a wait. */
async function runWithin(time: number, run: () => unknown): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise((_, reject) => {
    timer = setTimeout(() => reject(new Error(`it did not finish loading in ${time / 1000} s`)), time);
  });
  try {
    await Promise.race([runInNewContext('run()', { run }, { timeout: time }), late]);
  } finally {
    clearTimeout(timer);
  }
}

/** Only the message reaches the log, so it gets the first line of the user's own code that the stack names. */
function withPlace(error: unknown, files: readonly string[]): Error {
  const stack = sdk.isObject(error) ? String(error.stack) : '';
  const places = stack.split('\n').flatMap((line) =>
    files.flatMap((file) => {
      const number = Number.parseInt(line.split(`${file}:`)[1] ?? '', 10);
      return Number.isNaN(number) ? [] : [`${file}:${number}`];
    }),
  );
  return new Error(sdk.messageOf(error) + (places[0] ? ` (${places[0]})` : ''), { cause: error });
}

/** Runs every file afresh, and gives the exports of the entry. */
export async function evaluateModule({ entry, files }: ModuleGraph, time = LOAD_TIME): Promise<sdk.JsonObject> {
  const exported = new Map<string, sdk.JsonObject>();

  function requireFor(file: string, { imports }: CompiledFile): (specifier: string) => unknown {
    const requirePackage = createRequire(file);
    return (specifier) => {
      if (specifier === SDK) return sdk;
      if (!isRelative(specifier)) return requirePackage(specifier);
      const imported = exported.get(imports.get(specifier) ?? '');
      if (!imported) throw new Error(`${specifier} must be named by an import with a literal path`);
      return imported;
    };
  }

  async function evaluate(file: string): Promise<void> {
    const compiled = files.get(file);
    if (!compiled || exported.has(file)) return;
    // The mark is set at once, so that a file in a cycle keeps this object and not a copy.
    const exports = Object.defineProperty({}, '__esModule', { value: true });
    exported.set(file, exports);
    for (const imported of compiled.imports.values()) await evaluate(imported);
    const meta = { url: pathToFileURL(file).href, filename: file, dirname: dirname(file) };
    const body = runInThisContext(`(async function (exports, require, ${IMPORT_META}) {${compiled.code}\n})`, file);
    await runWithin(time, () => body(exports, requireFor(file, compiled), meta));
  }

  await evaluate(entry).catch((error) => {
    throw withPlace(error, [...files.keys()]);
  });
  return exported.get(entry) ?? {};
}
