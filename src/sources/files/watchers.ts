import { existsSync, type FSWatcher, realpathSync, statSync, watch } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { messageOf } from '../../base/json.ts';
import type { Logger } from '../../base/logger.ts';
import type { Scan } from './scan.ts';

/** The names in a folder whose changes matter. */
type Interest = Set<string> | 'all';

/** `written` is the real path of a file whose content was written to, as opposed to being renamed into place. */
type ChangeListener = (written: string | undefined) => void;

/** A folder that is made again can get its old inode back, though not its old watch. */
function identityOf(folder: string): string {
  const { ino, birthtimeMs } = statSync(folder);
  return `${ino}/${birthtimeMs}`;
}

function interestsOf(paths: readonly string[], scan: Scan): Map<string, Interest> {
  const interests = new Map<string, Interest>([...scan.folders].map((folder) => [folder, 'all']));
  for (let path of [...paths.map((given) => resolve(given)), ...scan.singles]) {
    while (dirname(path) !== path && !existsSync(dirname(path))) path = dirname(path);
    try {
      const folder = realpathSync.native(dirname(path));
      const interest = interests.get(folder) ?? new Set();
      interests.set(folder, interest === 'all' ? interest : interest.add(basename(path)));
    } catch {
      // It has just gone; the next scan finds what is left above it.
    }
  }
  return interests;
}

/** Watches folders and never files, since a watch on a file stays with the old one when it is replaced. */
export class FolderWatchers {
  readonly #watchers = new Map<string, { watcher: FSWatcher; identity: string }>();
  readonly #onChange: ChangeListener;
  readonly #log: Logger;
  #interests = new Map<string, Interest>();
  #warned = false;

  constructor(onChange: ChangeListener, log: Logger) {
    this.#onChange = onChange;
    this.#log = log;
  }

  /** Returns whether any watch is new, in which case a change since the scan may have gone unseen. */
  follow(paths: readonly string[], scan: Scan): boolean {
    this.#interests = interestsOf(paths, scan);
    for (const folder of this.#watchers.keys()) if (!this.#interests.has(folder)) this.#drop(folder);
    let added = false;
    for (const folder of this.#interests.keys()) {
      try {
        const identity = identityOf(folder);
        if (this.#watchers.get(folder)?.identity === identity) continue;
        this.#drop(folder);
        const watcher = watch(folder, (event, name) => this.#notice(folder, event, name));
        watcher.on('error', () => this.#drop(folder));
        this.#watchers.set(folder, { watcher, identity });
        added = true;
      } catch (error) {
        if (this.#warned || !existsSync(folder)) continue;
        this.#warned = true;
        this.#log.warn({ folder, cause: messageOf(error) }, 'cannot watch a folder; polling it instead');
      }
    }
    return added;
  }

  close(): void {
    for (const folder of this.#watchers.keys()) this.#drop(folder);
  }

  #notice(folder: string, event: string, name: string | null): void {
    const interest = this.#interests.get(folder);
    // A folder's own removal is reported under its own name, and ends the watch.
    const removed = event === 'rename' && name === basename(folder);
    if (removed) this.#drop(folder);
    // The kubelet updates a mounted ConfigMap by replacing the link `..data`.
    if (removed || name === null || name === '..data' || interest === 'all' || interest?.has(name)) {
      this.#onChange(event === 'change' && name !== null ? join(folder, name) : undefined);
    }
  }

  #drop(folder: string): void {
    this.#watchers.get(folder)?.watcher.close();
    this.#watchers.delete(folder);
  }
}
