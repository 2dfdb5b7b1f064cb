import { readdirSync, readFileSync, type Stats, statSync } from 'node:fs';

const MOST_PATHS = 4096;
const LONGEST_FILE = 64 * 1024 * 1024;

/** It follows links, so it changes when the kubelet points a ConfigMap's `..data` elsewhere. */
function statsOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

const stampOf = (stats: Stats | undefined): string => (stats ? `${stats.ino} ${stats.size} ${stats.ctimeMs}` : '');

/** Reads files, and can tell later whether any of them has changed. */
export class Reads {
  readonly #stamps = new Map<string, string>();

  get hasChanged(): boolean {
    for (const [path, stamp] of this.#stamps) if (stampOf(statsOf(path)) !== stamp) return true;
    return false;
  }

  isFile(path: string): boolean {
    return this.#look(path)?.isFile() ?? false;
  }

  isFolder(path: string): boolean {
    return this.#look(path)?.isDirectory() ?? false;
  }

  /** In order, and without hidden ones. */
  names(folder: string): string[] {
    if (!this.isFolder(folder)) throw new Error('is not a folder');
    return readdirSync(folder)
      .filter((name) => !name.startsWith('.'))
      .sort();
  }

  bytes(file: string): Buffer {
    const stats = this.#look(file);
    if (!stats?.isFile()) throw new Error('no such file');
    if (stats.size > LONGEST_FILE) throw new Error(`is longer than ${LONGEST_FILE} bytes`);
    return readFileSync(file);
  }

  #look(path: string): Stats | undefined {
    const stats = statsOf(path);
    if (this.#stamps.has(path)) return stats;
    if (this.#stamps.size >= MOST_PATHS) throw new Error(`plugins may have ${MOST_PATHS} files and folders in all`);
    this.#stamps.set(path, stampOf(stats));
    return stats;
  }
}
