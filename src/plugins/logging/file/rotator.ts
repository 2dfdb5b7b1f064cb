// Rotates a file just before a write. Writers open the file for each batch, so nobody has to be told.
import type { Stats } from 'node:fs';
import { readdir, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Dictionary, Logger, PluginHost } from '../../../sdk/index.ts';
import { timerMs } from '../../../sdk/internal.ts';
import { strftime } from '../strftime.ts';
import { ARCHIVE_SUFFIX, archive } from './archive.ts';

export interface RotationSettings {
  /** Seconds. */
  interval: number;
  max_kept: number;
  max_size: number;
  enable_compression: boolean;
  /** Milliseconds. */
  timeout: number;
}

const STAMP = /^\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d__/;
/** Frees the lock of a thread that died. */
const LOCK_SECONDS = 30;
/** For a write that opened the file before it was renamed. */
const SETTLING_MS = 500;
const STATE_BYTES = 1024 * 1024;

const statOf = (path: string): Promise<Stats | undefined> => stat(path).catch(() => undefined);

export class Rotator {
  readonly #settings: RotationSettings;
  readonly #state: Dictionary;
  readonly #log: Logger;
  readonly #tidying = new Set<Promise<void>>();

  constructor(settings: RotationSettings, { shared, log }: Pick<PluginHost, 'shared' | 'log'>) {
    this.#settings = settings;
    this.#state = shared.dictionary('log-rotate', STATE_BYTES);
    this.#log = log;
  }

  /** Never rejects: a file that cannot be rotated can still be written to. */
  async rotateIfDue(path: string): Promise<void> {
    const lock = `lock:${path}`;
    if (!(await this.#isDue(path)) || !this.#state.add(lock, true, LOCK_SECONDS)) return;
    try {
      // Another thread may have rotated the file between the check and the lock.
      if (await this.#isDue(path)) await this.#rotate(path);
    } catch (err) {
      this.#log.error({ path, err }, 'a file could not be rotated');
    } finally {
      this.#state.delete(lock);
    }
  }

  /** Resolves once rotated files are packed and old ones deleted. */
  async settled(): Promise<void> {
    await Promise.all(this.#tidying);
  }

  #periodAt(ms: number): number {
    return Math.floor(ms / 1000 / this.#settings.interval);
  }

  async #isDue(path: string): Promise<boolean> {
    const { max_size } = this.#settings;
    const key = `period:${path}`;
    const stats = await statOf(path);
    const now = this.#periodAt(Date.now());
    if (!stats?.size) {
      this.#state.set(key, now);
      return false;
    }
    // The time of the last write would move on with a write that races the end of the period.
    this.#state.add(key, this.#periodAt(stats.mtimeMs));
    return (max_size > 0 && stats.size >= max_size) || Number(this.#state.get(key)) < now;
  }

  async #rotate(path: string): Promise<void> {
    const now = new Date();
    const rotated = join(dirname(path), `${strftime('%F_%H-%M-%S', now)}__${basename(path)}`);
    if ((await statOf(rotated)) || (await statOf(rotated + ARCHIVE_SUFFIX))) return;
    await rename(path, rotated);
    this.#state.set(`period:${path}`, this.#periodAt(now.getTime()));
    const tidying: Promise<void> = this.#tidy(path, rotated)
      .catch((err) => this.#log.error({ path, err }, 'old files could not be deleted'))
      .then(() => void this.#tidying.delete(tidying));
    this.#tidying.add(tidying);
  }

  async #tidy(path: string, rotated: string): Promise<void> {
    const { enable_compression, timeout, max_kept } = this.#settings;
    if (enable_compression) {
      await sleep(SETTLING_MS);
      await archive(rotated, timerMs(timeout)).catch((err) =>
        this.#log.error({ path: rotated, err }, 'a file could not be packed'),
      );
    }
    const own = [basename(path), basename(path) + ARCHIVE_SUFFIX];
    const names = (await readdir(dirname(path))).filter(
      (name) => STAMP.test(name) && own.includes(name.replace(STAMP, '')),
    );
    for (const name of names.sort().reverse().slice(max_kept)) await rm(join(dirname(path), name), { force: true });
  }
}
