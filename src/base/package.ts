import { createRequire } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';

// By the package's own name, since the build moves modules into chunks at other depths.
const MANIFEST = 'portico-ingress/package.json';
const load = createRequire(import.meta.url);

export const PACKAGE: { version: string; description: string } = load(MANIFEST);

export function packageFile(path: string): URL {
  return new URL(path, pathToFileURL(load.resolve(MANIFEST)));
}

/** A module of the build, loaded at once. */
export function loadBuilt(path: string): unknown {
  return load(fileURLToPath(packageFile(path)));
}
