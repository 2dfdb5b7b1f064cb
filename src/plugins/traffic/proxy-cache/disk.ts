// Bodies on disk. They fill numbered subfolders in turn, and the oldest subfolder goes when a new one begins.
import { randomUUID } from 'node:crypto';
import { type FileHandle, mkdir, open, readdir, rename } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { type Counters, type Logger, messageOf } from '../../../sdk/index.ts';
import type { Bodies, BodyWriter } from './bodies.ts';
import { FOREVER, PrivateFolder, removeTree } from './folder.ts';

/** One is kept spare, for the body that runs over the end of the newest. */
const SEGMENTS = 8;
const BLOCK_BYTES = 4096;
const MOST_WRITERS = 256;
const PAUSE_AT_BYTES = 256 * 1024;
const MOST_QUEUED_BYTES = 8 * 1024 * 1024;

/** What this thread is writing, by zone. */
const unfinished = new Map<string, { files: number; bytes: number }>();

export class DiskBodies implements Bodies {
  /** Also the size of a subfolder. */
  readonly longest: number;
  readonly #folder: PrivateFolder;
  readonly #state: Counters;
  readonly #unfinished: { files: number; bytes: number };
  readonly #tasks = new Set<Promise<unknown>>();
  readonly #report: (error: unknown) => undefined;

  constructor(zone: string, parent: string, capacity: number, state: Counters, log: Logger) {
    this.longest = Math.ceil(capacity / SEGMENTS);
    this.#report = (error): undefined => void log.error({ zone, cause: messageOf(error) }, 'the disk cache failed');
    this.#folder = new PrivateFolder(parent, state, this.#report);
    this.#state = state;
    this.#unfinished = unfinished.get(zone) ?? { files: 0, bytes: 0 };
    unfinished.set(zone, this.#unfinished);
  }

  begin(): BodyWriter | undefined {
    const all = this.#unfinished;
    if (all.files >= MOST_WRITERS) return undefined;
    all.files++;
    const name = randomUUID();
    const path = join(this.#folder.path, name);
    let file: FileHandle | undefined;
    let size = 0;
    let queued = 0;
    let isWanted = true;
    const fail = (error: unknown): undefined => {
      isWanted = false;
      return this.#report(error);
    };
    let work: Promise<unknown> = this.#folder
      .ensure()
      .then(async () => {
        file = await open(path, 'wx', 0o600);
      })
      .catch(fail);
    const end = async (): Promise<string | undefined> => {
      await work;
      await file?.close().catch(fail);
      const stored = isWanted ? await this.#admit(name, size).catch(fail) : undefined;
      if (file && stored === undefined) await removeTree(path).catch(fail);
      all.files--;
      all.bytes -= size;
      return stored;
    };
    return {
      write: (chunk): boolean => {
        if (!isWanted || queued > MOST_QUEUED_BYTES || all.bytes + chunk.length > this.longest) return false;
        const copy = Buffer.from(chunk);
        size += copy.length;
        queued += copy.length;
        all.bytes += copy.length;
        work = work.then(async () => {
          if (isWanted) await file?.writeFile(copy).catch(fail);
          queued -= copy.length;
        });
        return true;
      },
      backlog: () => (queued > PAUSE_AT_BYTES ? work : undefined),
      finish: () => this.#track(end()),
      abandon: (): void => {
        isWanted = false;
        void this.#track(end());
      },
    };
  }

  async open(file: string): Promise<Readable | undefined> {
    const handle = await open(join(this.#folder.path, file)).catch(() => undefined);
    return handle?.createReadStream();
  }

  remove(file: string): void {
    void this.#track(removeTree(join(this.#folder.path, file)).catch(this.#report));
  }

  async close(): Promise<void> {
    while (this.#tasks.size > 0) await Promise.all(this.#tasks);
    await this.#folder.release();
  }

  /** Moves a whole body into the newest subfolder, and returns its name there. */
  async #admit(name: string, size: number): Promise<string> {
    const root = this.#folder.path;
    // `a` is the number of bytes ever stored, and `b` the newest subfolder.
    const [segment, isNew] = this.#state.update('written', (cell): [number, boolean] => {
      const previous = cell.b;
      cell.b = Math.floor(cell.a / this.longest);
      cell.a += Math.max(1, Math.ceil(size / BLOCK_BYTES)) * BLOCK_BYTES;
      cell.expiresAt = FOREVER;
      return [cell.b, cell.b !== previous];
    });
    if (isNew) void this.#track(this.#evictUpTo(segment - SEGMENTS + 1).catch(this.#report));
    const file = join(String(segment), name);
    await mkdir(join(root, String(segment)), { recursive: true, mode: 0o700 });
    await rename(join(root, name), join(root, file));
    return file;
  }

  async #evictUpTo(segment: number): Promise<void> {
    const root = this.#folder.path;
    for (const name of await readdir(root)) if (Number(name) <= segment) await removeTree(join(root, name));
  }

  #track<T>(task: Promise<T>): Promise<T> {
    this.#tasks.add(task);
    return task.finally(() => this.#tasks.delete(task));
  }
}
