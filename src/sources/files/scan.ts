// Finds the manifest files under the given paths, and reads one.
import { readdirSync, realpathSync, type Stats, statSync } from 'node:fs';
import { join, normalize } from 'node:path';
import { messageOf } from '../../base/json.ts';

const MANIFEST_NAME = /\.(?:ya?ml|json)$/i;
const MAX_SCANNED = 200_000;

interface FoundFile {
  /** With links resolved. */
  realPath: string;
  stats: Stats;
}

export interface Scan {
  /** By the path under which each was first found. */
  files: Map<string, FoundFile>;
  /** The real paths of the folders that were searched. */
  folders: Set<string>;
  /** The real paths of files that were given by name or reached through a link. */
  singles: Set<string>;
  /** The paths that could not be searched, each with the cause. */
  failures: Map<string, string>;
}

function isMissing(error: unknown): boolean {
  return error instanceof Error && 'code' in error && error.code === 'ENOENT';
}

export function scanPaths(paths: readonly string[]): Scan {
  const scan: Scan = { files: new Map(), folders: new Set(), singles: new Set(), failures: new Map() };
  const seenFiles = new Set<string>();
  let scanned = 0;

  const visitFolder = (path: string, realPath: string): void => {
    if (scan.folders.has(realPath)) return;
    scan.folders.add(realPath);
    const entries = readdirSync(path, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
    scanned += entries.length;
    if (scanned > MAX_SCANNED) throw new Error(`the paths hold more than ${MAX_SCANNED} files and folders`);
    for (const entry of entries) {
      if (entry.name.startsWith('.') || (entry.isFile() && !MANIFEST_NAME.test(entry.name))) continue;
      visit(join(path, entry.name), false, entry.isSymbolicLink() ? undefined : join(realPath, entry.name));
    }
  };

  const visit = (path: string, given: boolean, knownRealPath?: string): void => {
    try {
      const stats = statSync(path);
      const isPipe = !stats.isFile() && !stats.isDirectory();
      const realPath = knownRealPath ?? (isPipe ? path : realpathSync.native(path));
      if (stats.isDirectory()) visitFolder(path, realPath);
      else if (!seenFiles.has(realPath) && (given || (!isPipe && MANIFEST_NAME.test(path)))) {
        seenFiles.add(realPath);
        scan.files.set(path, { realPath, stats });
        if (knownRealPath === undefined) scan.singles.add(realPath);
      }
    } catch (error) {
      if (!isMissing(error)) scan.failures.set(path, `cannot be read: ${messageOf(error)}`);
      else if (given) scan.failures.set(path, 'no such file or folder');
    }
  };

  for (const path of paths.map(normalize).sort()) visit(path, true);
  return scan;
}
