// Fails when a file imports what its layer may not see, or when folders import each other in a ring.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';

const DATA = ['base', 'model'];
const SERVING = [...DATA, 'sdk', 'catalog', 'engine'];
const CONTROL = [...DATA, 'kube', 'translate', 'kinds', 'sources', 'store', 'sdk', 'catalog'];
const MAY_IMPORT: Record<string, string[]> = {
  base: [],
  model: ['base'],
  kube: DATA,
  translate: DATA,
  kinds: [...DATA, 'translate'],
  sources: [...DATA, 'kube', 'kinds', 'sdk'],
  store: [...DATA, 'kube', 'kinds'],
  sdk: DATA,
  plugins: ['sdk'],
  runtimes: ['sdk'],
  catalog: [...DATA, 'sdk'],
  engine: SERVING,
  workers: SERVING,
  controller: CONTROL,
  admin: [...CONTROL, ...SERVING, 'workers', 'controller'],
  testing: [...CONTROL, ...SERVING, 'plugins', 'runtimes', 'controller'],
  cli: [...CONTROL, ...SERVING, 'plugins', 'runtimes', 'workers', 'controller', 'admin'],
};
/** These see the SDK through its entries alone. */
const PLUGIN_HOSTS = ['plugins', 'runtimes'];
const SDK_ENTRIES = ['sdk/index.ts', 'sdk/internal.ts'];
/** The one file that sees every family of plugins. */
const PLUGIN_LIST = 'plugins/index.ts';
/** A subfolder imports only those before it. In folders that are not listed, any order will do, but there must be one. */
const ORDER: Record<string, string> = {
  engine: 'state stats io http1 http2 tls upstream router plugins table proxy stream listeners explain',
  translate: 'core apisix standalone apisix-gateway gateway ingress',
};
const RELATIVE_IMPORT = /(?:from|import)\s*\(?\s*'(\.[^']+)'/g;

const isFile = (name: string): boolean => /\.tsx?$/.test(name);

function layerViolation(file: string, target: string): string | undefined {
  const [from = '', fromPart = ''] = file.split('/');
  const [to = '', toPart = ''] = target.split('/');
  if (from !== to) {
    if (!MAY_IMPORT[from]?.includes(to)) return `${from}/ may not import ${to}/`;
    return PLUGIN_HOSTS.includes(from) && !SDK_ENTRIES.includes(target) ? 'import an entry of sdk/ instead' : undefined;
  }
  if (from === 'plugins' && file !== PLUGIN_LIST && toPart !== fromPart && toPart !== 'kit')
    return `${fromPart} may not import ${toPart}: what families share belongs in plugins/kit/`;
  const order = ORDER[from]?.split(' ');
  if (!order || fromPart.endsWith('.ts') || toPart.endsWith('.ts')) return undefined;
  if (!order.includes(fromPart)) return `${from}/${fromPart}/ has no place in ORDER`;
  return order.indexOf(toPart) > order.indexOf(fromPart) ? `${fromPart}/ comes before ${toPart}/` : undefined;
}

/** The members of one folder that hold two files: each is a subfolder, or the file itself. */
function siblingsOver(file: string, target: string): [string, string] {
  const [ours, theirs] = [file.split('/'), target.split('/')];
  const depth = ours.findIndex((step, at) => step !== theirs[at]) + 1;
  return [ours.slice(0, depth).join('/'), theirs.slice(0, depth).join('/')];
}

const edges = new Map<string, Set<string>>();

function wayBack(start: string, path = [start], seen = new Set<string>()): string[] | undefined {
  for (const next of edges.get(path.at(-1) ?? '') ?? []) {
    if (next === start) return [...path, start];
    if (seen.has(next)) continue;
    const found = wayBack(start, [...path, next], seen.add(next));
    if (found) return found;
  }
  return undefined;
}

function fail(message: string): void {
  console.error(message);
  process.exitCode = 1;
}

const root = process.argv[2] ?? 'src';
for (const file of readdirSync(root, { recursive: true, encoding: 'utf8' }).filter(isFile)) {
  for (const [, specifier = ''] of readFileSync(join(root, file), 'utf8').matchAll(RELATIVE_IMPORT)) {
    const target = relative(root, join(root, dirname(file), specifier));
    const cause = layerViolation(file, target);
    if (cause !== undefined) fail(`${join(root, file)}: ${specifier}: ${cause}`);
    const [from, to] = siblingsOver(file, target);
    edges.set(from, (edges.get(from) ?? new Set<string>()).add(to));
  }
}
for (const folder of [...edges.keys()].filter((name) => !isFile(name))) {
  const ring = wayBack(folder);
  // A folder may be a part of the files beside it, as a VM's host calls are.
  if (ring?.some((name) => name !== folder && !isFile(name))) fail(`a ring of imports: ${ring.join(' > ')}`);
}
