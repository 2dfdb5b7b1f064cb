// Records as files of one folder, which several processes may share.
import { createHash, randomUUID } from 'node:crypto';
import { closeSync, openSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { mkdir, open, rm } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isObject, messageOf } from '../base/json.ts';
import type { Logger } from '../base/logger.ts';
import { readBounded } from '../base/read-bounded.ts';
import { type Backend, type BackendListener, Conflict, Unavailable } from './backend.ts';

/** Not one of a manifest, so the folder may lie among them. */
const EXTENSION = '.record';
const DRAFT = '.draft';
const POLL_TIME = 500;
/** A folder's time may be this coarse, so one that changed more recently is scanned in any case. */
const CLOCK_GRAIN = 2000;
/** A lock is held for a few system calls, and a draft for one write. Older ones were left by a killed process. */
const ABANDONED = { lock: 5000, draft: 3_600_000 };

interface FileBackendOptions {
  folder: string;
  /** The start of the names of this store's files. */
  store: string;
  /** If the folder cannot be read, the start goes on without the records instead of failing. */
  isOptional: boolean;
  log: Logger;
}

const hasCode = (error: unknown, code: string): boolean => isObject(error) && error.code === code;
const revisionOf = (bytes: Buffer): string => createHash('sha256').update(bytes).digest('base64');

function removeIfOlder(path: string, age: number): void {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats && Math.abs(Date.now() - stats.mtimeMs) > age) rmSync(path, { force: true });
}

function unlessMissing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return undefined;
    throw error;
  }
}

async function syncFolder(path: string): Promise<void> {
  // Windows cannot open a folder.
  if (process.platform === 'win32') return;
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}

async function makeFolder(path: string): Promise<void> {
  const first = await mkdir(path, { recursive: true, mode: 0o700 });
  for (let made = path; first !== undefined && made.length >= first.length; made = dirname(made)) {
    await syncFolder(dirname(made));
  }
}

async function writeDurably(path: string, text: string): Promise<void> {
  const file = await open(path, 'wx', 0o600);
  try {
    await file.writeFile(text);
    await file.sync();
  } finally {
    await file.close();
  }
}

export class FileBackend implements Backend {
  readonly #options: FileBackendOptions;
  readonly #folder: string;
  /** What each file's status was when it was last read. */
  readonly #stamps = new Map<string, string>();
  #listener: BackendListener | undefined;
  #timer: NodeJS.Timeout | undefined;
  #settledTime: number | undefined;
  #trouble: string | undefined;

  constructor(options: FileBackendOptions) {
    this.#options = options;
    this.#folder = resolve(options.folder);
  }

  async start(listener: BackendListener): Promise<void> {
    this.#listener = listener;
    // A folder that is there but cannot be read may hold what guards other routes.
    if (this.#options.isOptional && !this.#isInSight()) this.#poll();
    else await this.catchUp();
    this.#timer = setInterval(() => this.#poll(), POLL_TIME).unref();
  }

  async stop(): Promise<void> {
    clearInterval(this.#timer);
  }

  async write(name: string, text: string, revision: string | undefined): Promise<void> {
    const draft = join(this.#folder, `${randomUUID()}${DRAFT}`);
    try {
      await makeFolder(this.#folder);
      await writeDurably(draft, text);
      await this.#swap(name, revision, (path) => renameSync(draft, path));
    } catch (error) {
      await rm(draft, { force: true }).catch(() => {});
      throw this.#explain(error);
    }
  }

  async remove(name: string, revision: string): Promise<void> {
    await this.#swap(name, revision, (path) => rmSync(path)).catch((error: unknown) => {
      throw hasCode(error, 'ENOENT') ? new Conflict() : this.#explain(error);
    });
  }

  async catchUp(name?: string): Promise<void> {
    try {
      if (name === undefined) this.#scan();
      else this.#read(name);
    } catch (error) {
      throw this.#explain(error);
    }
  }

  describe(name: string): string {
    return join(this.#folder, name + EXTENSION);
  }

  #isInSight(): boolean {
    try {
      return statSync(this.#folder).isDirectory();
    } catch {
      return false;
    }
  }

  #explain(error: unknown): Error {
    return error instanceof Conflict ? error : new Unavailable(`--state-dir: ${messageOf(error)}`);
  }

  async #swap(name: string, revision: string | undefined, change: (path: string) => void): Promise<void> {
    const path = this.describe(name);
    const lock = `${path}.lock`;
    while (!this.#tryLock(lock)) await sleep(5);
    try {
      const present = unlessMissing(() => readFileSync(path));
      if ((present && revisionOf(present)) !== revision) throw new Conflict();
      change(path);
    } finally {
      rmSync(lock, { force: true });
    }
    await syncFolder(this.#folder);
    this.#read(name);
  }

  #tryLock(lock: string): boolean {
    try {
      closeSync(openSync(lock, 'wx', 0o600));
      return true;
    } catch (error) {
      if (!hasCode(error, 'EEXIST')) throw error;
      removeIfOlder(lock, ABANDONED.lock);
      return false;
    }
  }

  #poll(): void {
    try {
      const time = unlessMissing(() => statSync(this.#folder))?.mtimeMs ?? 0;
      if (time === this.#settledTime) return;
      const isSettled = Date.now() - time > CLOCK_GRAIN;
      this.#scan();
      this.#settledTime = isSettled ? time : undefined;
      this.#trouble = undefined;
    } catch (error) {
      const { message } = this.#explain(error);
      if (message !== this.#trouble) this.#options.log.warn({}, `${message}; what was last read keeps serving`);
      this.#trouble = message;
    }
  }

  /** A file that cannot be read does not keep the others from being read. */
  #scan(): void {
    const { store, isOptional } = this.#options;
    const files = unlessMissing(() => readdirSync(this.#folder)) ?? [];
    const records = files.filter((file) => file.startsWith(`${store}.`) && file.endsWith(EXTENSION));
    const failures: unknown[] = [];
    for (const name of new Set([...this.#stamps.keys(), ...records.map((file) => file.slice(0, -EXTENSION.length))])) {
      try {
        this.#read(name);
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
    if (isOptional) return;
    for (const file of files) if (file.endsWith(DRAFT)) removeIfOlder(join(this.#folder, file), ABANDONED.draft);
  }

  #read(name: string): void {
    const path = this.describe(name);
    const stats = unlessMissing(() => statSync(path));
    const stamp = stats && `${stats.ino} ${stats.size} ${stats.ctimeMs}`;
    if (stamp !== undefined && stamp === this.#stamps.get(name)) return;
    const bytes = stats?.isFile() ? unlessMissing(() => readBounded(path, stats.size)) : undefined;
    if (stats && stamp && bytes) {
      // Within one grain, a new file can have the inode, size and time of the one that it replaced.
      this.#stamps.set(name, Date.now() - stats.ctimeMs > CLOCK_GRAIN ? stamp : '');
      this.#listener?.onSet(name, bytes.toString(), revisionOf(bytes));
    } else if (this.#stamps.delete(name)) this.#listener?.onDelete(name);
  }
}
