// Fails when a folder of src/ imports one that its layer may not see.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';

const CORE = ['model', 'sources', 'store', 'translate', 'sdk', 'plugins', 'runtimes', 'engine'];
const MAY_IMPORT: Record<string, string[]> = {
  model: [],
  sources: ['model'],
  store: ['model', 'sources'],
  translate: ['model'],
  sdk: ['model'],
  plugins: ['sdk'],
  runtimes: ['sdk'],
  engine: ['model', 'sdk'],
  controller: CORE,
  admin: [...CORE, 'controller'],
  testing: [...CORE, 'controller'],
  cli: [...CORE, 'controller', 'admin'],
};
/** These see the SDK only as a user's plugin does. */
const PUBLIC_SDK_ONLY = ['plugins', 'runtimes'];
const RELATIVE_IMPORT = /(?:from|import)\s*\(?\s*'(\.[^']+)'/g;

function violation(file: string, target: string): string | undefined {
  const [from = ''] = file.split(sep);
  const [to = ''] = target.split(sep);
  if (from === to) return undefined;
  if (!MAY_IMPORT[from]?.includes(to)) return `${from}/ may not import ${to}/`;
  if (PUBLIC_SDK_ONLY.includes(from) && target !== join('sdk', 'index.ts')) return 'import sdk/index.ts instead';
  return undefined;
}

const root = process.argv[2] ?? 'src';
for (const file of readdirSync(root, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.ts'))) {
  for (const [, specifier = ''] of readFileSync(join(root, file), 'utf8').matchAll(RELATIVE_IMPORT)) {
    const cause = violation(file, relative(root, join(root, dirname(file), specifier)));
    if (cause === undefined) continue;
    console.error(`${join(root, file)}: ${specifier}: ${cause}`);
    process.exitCode = 1;
  }
}
