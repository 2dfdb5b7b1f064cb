// From a module and what it imports to plain data, which any thread can run without reading a file.
import { dirname, extname, resolve } from 'node:path';
import { type ImportSpecifier, init, parse } from 'es-module-lexer';
import { transform } from 'sucrase';
import { messageOf } from '../../sdk/index.ts';
import type { Reads } from '../reads.ts';
import { type CompiledFile, IMPORT_META, isRelative, type ModuleGraph } from './evaluate.ts';

const MOST_FILES = 256;
/** How the lexer marks `import.meta`. */
const META = -2;

/** As TypeScript does, `./a.js` and `./a` also find `./a.ts`. */
function findImport(importer: string, specifier: string, reads: Reads): string {
  const path = resolve(dirname(importer), specifier);
  const endings = ['.ts', '.js', '/index.ts', '/index.js'];
  const found = [path, path.replace(/\.(m?)js$/, '.$1ts'), ...endings.map((ending) => path + ending)].find((one) =>
    reads.isFile(one),
  );
  if (found === undefined) throw new Error(`cannot find ${specifier}`);
  return found;
}

function importsOf(code: string): readonly ImportSpecifier[] {
  try {
    return parse(code)[0];
  } catch {
    // The lexer's own message has no usable place.
    throw new Error('syntax error: a bracket or a quote is not closed');
  }
}

/** Every step keeps each line where it is, so stack traces need no source map. */
function compileFile(file: string, reads: Reads): CompiledFile {
  const text = reads
    .bytes(file)
    .toString()
    .replace(/^\uFEFF/, '')
    .replace(/^#!.*/, '');
  const isJson = extname(file) === '.json';
  let code = isJson ? `export default JSON.parse(${JSON.stringify(text)});` : text;
  const options = { disableESTransforms: true };
  code = transform(code, { ...options, transforms: /\.m?ts$/.test(file) ? ['typescript'] : [] }).code;
  const imports: [string, string][] = [];
  for (const { n: specifier, d: kind, s: start, e: end } of importsOf(code).toReversed()) {
    if (kind === META) code = code.slice(0, start) + IMPORT_META + code.slice(end);
    else if (specifier !== undefined && isRelative(specifier))
      imports.unshift([specifier, findImport(file, specifier, reads)]);
  }
  return { code: transform(code, { ...options, transforms: ['imports'] }).code, imports: new Map(imports) };
}

/** Throws with the file and the place of a syntax error. */
export async function compileModule(entry: string, reads: Reads): Promise<ModuleGraph> {
  await init;
  const files = new Map<string, CompiledFile>();
  const wanted = new Set([entry]);
  for (const file of wanted) {
    if (wanted.size > MOST_FILES) throw new Error(`it imports more than ${MOST_FILES} files`);
    try {
      const compiled = compileFile(file, reads);
      files.set(file, compiled);
      for (const imported of compiled.imports.values()) wanted.add(imported);
    } catch (error) {
      throw new Error(file === entry ? messageOf(error) : `in ${file}: ${messageOf(error)}`);
    }
  }
  return { entry, files };
}
