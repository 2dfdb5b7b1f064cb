import { randomInt } from 'node:crypto';
import { lstat, mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Counters } from '../../../sdk/index.ts';

const NAME = /^portico-cache-(\d+)-\d+$/;
export const FOREVER = Number.MAX_SAFE_INTEGER;

export const removeTree = (path: string): Promise<void> => rm(path, { recursive: true, force: true, maxRetries: 2 });

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return !(error instanceof Error && 'code' in error && error.code === 'ESRCH');
  }
}

/** A restarted container has the same pid as before, so a folder with ours is judged by its age. */
async function removeOrphans(parent: string): Promise<void> {
  const startedAt = Date.now() - process.uptime() * 1000;
  for (const name of await readdir(parent).catch(() => [])) {
    const pid = Number(NAME.exec(name)?.[1]);
    const stats = pid ? await lstat(join(parent, name)).catch(() => undefined) : undefined;
    if (!stats?.isDirectory() || stats.uid !== process.getuid?.()) continue;
    if (pid === process.pid ? stats.mtimeMs < startedAt : !isRunning(pid)) await removeTree(join(parent, name));
  }
}

/** A folder that only this process uses. Its threads agree on the name, and the last to let go removes it. */
export class PrivateFolder {
  readonly path: string;
  readonly #parent: string;
  /** Under `folder`, `a` is the random part of the name and `b` the number of users. */
  readonly #state: Counters;
  readonly #sweep: Promise<void> | undefined;

  constructor(parent: string, state: Counters, onError: (error: unknown) => void) {
    const fresh = randomInt(1, 2 ** 48);
    const id = state.update('folder', (cell) => {
      cell.a ||= fresh;
      cell.b++;
      cell.expiresAt = FOREVER;
      return cell.a;
    });
    this.path = join(parent, `portico-cache-${process.pid}-${id}`);
    this.#parent = parent;
    this.#state = state;
    this.#sweep = id === fresh ? removeOrphans(parent).catch(onError) : undefined;
  }

  /** Makes the folder if it is missing, as it is at first or after a cleaner of temporary files has run. */
  async ensure(): Promise<void> {
    const stats = await lstat(this.path).catch(async () => {
      await mkdir(this.#parent, { recursive: true });
      await mkdir(this.path, { recursive: true, mode: 0o700 });
      return lstat(this.path);
    });
    if (!stats.isDirectory() || stats.uid !== (process.getuid?.() ?? stats.uid)) {
      throw new Error(`${this.path} is not a folder of this process`);
    }
  }

  async release(): Promise<void> {
    const isLast = this.#state.update('folder', (cell) => {
      if (--cell.b <= 0) cell.expiresAt = 0;
      return cell.b <= 0;
    });
    await this.#sweep;
    if (isLast) await removeTree(this.path);
  }
}
