import { resolve, sep } from 'node:path';
import type { Logger } from '../../base/logger.ts';
import { describeFault } from '../../base/problem.ts';
import { NO_STATE, type State, type StateSection } from '../../model/state.ts';
import type { ResourceCache } from '../cache.ts';
import type { Source } from '../source.ts';
import { storeIfChanged } from '../store.ts';
import { type Locate, Locator, locateAmong } from './locator.ts';
import { mergeFiles } from './merge.ts';
import { LONGEST_LOCATED } from './parse.ts';
import { type Scan, scanPaths } from './scan.ts';
import { type Leftover, leftoverSchema, type Patience, TrackedFile } from './tracked-file.ts';
import type { Entry, FileProblem } from './types.ts';
import { FolderWatchers } from './watchers.ts';

interface FileTiming extends Patience {
  /** Gathers the events of one save into one scan. */
  settleMs: number;
  /** For file systems that send no events. */
  pollMs: number;
}

interface FileSourceOptions {
  paths: readonly string[];
  /** Empty or absent for all. Objects that have no namespace are always read. */
  namespaces?: readonly string[];
  /** The key of an object to read whatever its namespace. */
  alsoKey?: string | undefined;
  /** The environment variables that ADC documents may read. */
  allowedEnv?: readonly string[];
  cache: ResourceCache;
  /** Keeps the last good objects of a broken file through a restart. */
  state?: State;
  log: Logger;
  timing?: Partial<FileTiming>;
}

const TIMING: FileTiming = { settleMs: 10, pollMs: 2000, missingMs: 200, cutShortMs: 1000, emptiedMs: 10_000 };
/** Scanning blocks the thread, so a large tree is polled less often: for at most this share of the time. */
const POLLING_SHARE = 0.01;

function isWithin(file: string, path: string): boolean {
  return path === '.' || file === path || file.startsWith(path.endsWith(sep) ? path : path + sep);
}

/** Keeps the cache in step with files and folders of manifests. */
export class FileSource implements Source {
  readonly #options: FileSourceOptions;
  readonly #timing: FileTiming;
  readonly #watchers: FolderWatchers;
  readonly #leftovers: StateSection<Leftover>;
  readonly #files = new Map<string, TrackedFile>();
  readonly #written = new Set<string>();
  #published = new Map<string, Entry>();
  #reportedFailures = new Map<string, string>();
  #reportedRepeats = new Set<string>();
  #timer: NodeJS.Timeout | undefined;
  #nextScanAt = Number.POSITIVE_INFINITY;

  constructor(options: FileSourceOptions) {
    this.#options = options;
    this.#timing = { ...TIMING, ...options.timing };
    this.#leftovers = (options.state ?? NO_STATE).section('file', leftoverSchema);
    this.#watchers = new FolderWatchers((written) => {
      if (written !== undefined) this.#written.add(written);
      this.#scanWithin(this.#timing.settleMs);
    }, options.log);
  }

  /** Rejects if a given path does not exist, which is more likely a mistake than a folder still to come. */
  async start(): Promise<void> {
    const { paths } = this.#options;
    for (const path of paths) {
      const scan = scanPaths([path]);
      const [cause] = scan.failures.values();
      if (cause && scan.files.size === 0) throw new Error(`${path}: ${cause}`);
    }
    this.#refresh();
  }

  async stop(): Promise<void> {
    clearTimeout(this.#timer);
    this.#watchers.close();
  }

  /** Pods in files are always read. */
  async wantPods(): Promise<void> {}

  /** For the objects as they are now. It holds syntax trees, so drop it after use. */
  locator(): Locate {
    return locateAmong(this.#published, new Locator(LONGEST_LOCATED));
  }

  /** Reads the files now, and believes even one that looks cut short: the user has said that they are whole. */
  rescan(): void {
    this.#refresh(false);
  }

  #scanWithin(delayMs: number): void {
    const at = performance.now() + delayMs;
    if (at >= this.#nextScanAt) return;
    this.#nextScanAt = at;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(
      () => {
        this.#nextScanAt = Number.POSITIVE_INFINITY;
        try {
          this.#refresh();
        } catch (err) {
          this.#options.log.error({ err }, 'reading the manifests failed');
        }
      },
      Math.max(delayMs, 1),
    );
  }

  #refresh(isPatient = true): void {
    const { paths } = this.#options;
    const started = performance.now();
    const scan = scanPaths(paths);
    const now = performance.now();
    const mayHaveMissed = this.#watchers.follow(paths, scan);
    const pollMs = Math.max(this.#timing.pollMs, Math.min((now - started) / POLLING_SHARE, 30_000));
    this.#scanWithin(mayHaveMissed ? this.#timing.settleMs : pollMs);
    this.#reportFailures(scan);

    const asOf = isPatient ? now : Number.POSITIVE_INFINITY;
    const read = this.#readChanged(scan, asOf);
    if (this.#forgetMissing(scan, asOf) || read) this.#publish();
    for (const { dueAt } of this.#files.values()) if (dueAt !== undefined) this.#scanWithin(dueAt - performance.now());
  }

  #readChanged(scan: Scan, now: number): boolean {
    let changed = false;
    for (const [path, { realPath, stats }] of scan.files) {
      const file =
        this.#files.get(path) ??
        new TrackedFile(path, this.#timing, this.#leftovers.get(resolve(path)), this.#options.allowedEnv);
      this.#files.set(path, file);
      const version = file.refresh(stats, this.#written.has(realPath), now);
      if (!version) continue;
      changed = true;
      if (file.leftover) this.#leftovers.keep(resolve(path), file.leftover);
      else this.#leftovers.drop(resolve(path));
      for (const problem of file.news(version.problems)) this.#report(problem);
      if (version.failed && file.entries.length > 0) {
        this.#options.log.warn({ file: path }, 'the file does not parse; its last good objects keep serving');
      }
    }
    this.#written.clear();
    return changed;
  }

  #forgetMissing(scan: Scan, now: number): boolean {
    const unreachable = [...scan.failures.keys()];
    let changed = false;
    for (const [path, file] of this.#files) {
      if (scan.files.has(path)) continue;
      if (unreachable.some((failed) => isWithin(path, failed))) file.noteUnreachable();
      else if (file.noteMissing(now)) {
        changed = this.#files.delete(path);
        this.#leftovers.drop(resolve(path));
      }
    }
    return changed;
  }

  #publish(): void {
    const { cache, namespaces = [], alsoKey } = this.#options;
    const { winners, problems } = mergeFiles(this.#files, new Locator(LONGEST_LOCATED));
    const before = this.#published;
    this.#published = winners;
    for (const [key, { object }] of winners) {
      if (before.get(key)?.object === object) continue;
      const { namespace } = object.resource.metadata;
      if (namespace !== '' && namespaces.length > 0 && !namespaces.includes(namespace) && key !== alsoKey) continue;
      // Taking back the cached copy leaves one in memory instead of two.
      object.resource = storeIfChanged(cache, object.resource);
    }
    for (const key of before.keys()) if (!winners.has(key)) cache.delete(key);
    // While a file is being renamed, its objects seem to be defined twice.
    if (![...this.#files.values()].some((file) => file.missing)) this.#reportRepeats(problems);
  }

  #reportRepeats(problems: readonly FileProblem[]): void {
    const idOf = ({ key, file, severity }: FileProblem): string => `${key} ${file} ${severity}`;
    for (const problem of problems) if (!this.#reportedRepeats.has(idOf(problem))) this.#report(problem);
    this.#reportedRepeats = new Set(problems.map(idOf));
  }

  #reportFailures({ failures }: Scan): void {
    for (const [path, cause] of failures) {
      if (this.#reportedFailures.get(path) === cause) continue;
      this.#options.log.warn({ path }, `${path}: ${cause}; what was last read from it keeps serving`);
    }
    this.#reportedFailures = failures;
  }

  #report(problem: FileProblem): void {
    const { file, line, key, severity } = problem;
    const message = `${file}:${line}: ${key ? `${key}: ` : ''}${describeFault(problem)}`;
    this.#options.log[severity === 'error' ? 'error' : 'warn']({ file, line, object: key }, message);
  }
}
