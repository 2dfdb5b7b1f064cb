import { sep } from 'node:path';
import { messageOf, type Plugin } from '../../sdk/index.ts';
import { loadWarnings } from '../load-warnings.ts';
import type { Found } from './found.ts';
import type { Scan } from './scan.ts';
import { loadSource, type PluginSource, unloadSource } from './source.ts';

export interface PluginVersion {
  readonly file: string;
  readonly source: PluginSource;
  /** This thread's copy, which is never started. */
  readonly plugin: Plugin;
  readonly warning?: string;
}

export interface LoadProblem {
  readonly file: string;
  readonly severity: 'error' | 'warning';
  readonly cause: string;
}

export interface LibraryOptions {
  /** The configuration's `plugins` list. */
  allowed: readonly string[] | undefined;
  /** Installs a version, or with none, uninstalls the name. If it throws, nothing has changed. */
  activate(name: string, version: PluginVersion | undefined): Promise<void>;
}

interface PluginFile {
  /** Of the version that was tried last. */
  digest?: string;
  /** Of the last version that could be read. */
  imports?: readonly string[];
  good?: PluginVersion;
  /** It has loaded here, and has yet to start. */
  candidate?: PluginVersion;
  failure?: string;
}

/** Knows the last good version of each file, and which of them serves each name. */
export class PluginLibrary {
  readonly #options: LibraryOptions;
  readonly #active = new Map<string, PluginVersion>();
  readonly #loaded = new Set<PluginVersion>();
  #files = new Map<string, PluginFile>();
  #unreadable: Scan['unreadable'] = new Map();

  constructor(options: LibraryOptions) {
    this.#options = options;
  }

  /** One call at a time. */
  async update(scan: Scan): Promise<void> {
    const isOutOfReach = (path: string): boolean =>
      [...scan.unreadable.keys()].some((directory) => path.startsWith(directory + sep));
    const files = new Map([...this.#files].filter(([path]) => isOutOfReach(path)));
    for (const found of scan.found) {
      const file = this.#files.get(found.file) ?? {};
      files.set(found.file, file);
      if (file.digest !== found.digest) await this.#load(file, found);
    }
    this.#files = files;
    this.#unreadable = scan.unreadable;
    await this.#activateWinners();
    for (const file of files.values()) {
      file.good = file.candidate ?? file.good;
      file.candidate = undefined;
    }
    for (const version of this.#loaded) {
      if (files.get(version.file)?.good === version) continue;
      this.#loaded.delete(version);
      await unloadSource(version.source, version.plugin);
    }
  }

  /** Notes that the version which serves a name has failed to start somewhere. */
  noteFailure(name: string, cause: string): void {
    const file = this.#files.get(this.#active.get(name)?.file ?? '');
    if (file) file.failure = cause;
  }

  problems(): LoadProblem[] {
    const imported = new Set([...this.#files.values()].flatMap(({ imports = [] }) => imports));
    const problems = [...this.#unreadable].map(([file, cause]): LoadProblem => ({ file, severity: 'error', cause }));
    for (const [file, { good, failure }] of this.#files) {
      const isHelper = good === undefined && imported.has(file);
      if (failure !== undefined && !isHelper) problems.push({ file, severity: 'error', cause: failure });
      const winner = good && this.#active.get(good.plugin.name);
      if (winner === good && good?.warning) problems.push({ file, severity: 'warning', cause: good.warning });
      if (!good || winner === good) continue;
      const reason = winner ? `${winner.file} has the same name` : "the configuration's plugins list does not name it";
      problems.push({ file, severity: 'warning', cause: `plugin "${good.plugin.name}" is not used: ${reason}` });
    }
    return problems;
  }

  async #load(file: PluginFile, found: Found): Promise<void> {
    file.digest = found.digest;
    file.imports = found.imports ?? file.imports;
    file.failure = undefined;
    try {
      const source = found.source();
      const plugin = await loadSource(source);
      file.candidate = { file: found.file, source, plugin, warning: loadWarnings.get(plugin)?.() };
      this.#loaded.add(file.candidate);
    } catch (error) {
      file.failure = messageOf(error);
    }
  }

  #winners(): Map<string, PluginVersion> {
    const versions = [...this.#files.values()].flatMap(({ candidate, good }) => candidate ?? good ?? []);
    const allowed = versions.filter(({ plugin }) => this.#options.allowed?.includes(plugin.name) ?? true);
    return new Map(allowed.map((version) => [version.plugin.name, version]));
  }

  /** Removals come last, since a file whose new version fails keeps its old one, which may have another name. */
  async #activateWinners(): Promise<void> {
    const nextWinner = (): PluginVersion | undefined =>
      [...this.#winners().values()].find((version) => this.#active.get(version.plugin.name) !== version);
    for (let version = nextWinner(); version; version = nextWinner()) {
      try {
        await this.#options.activate(version.plugin.name, version);
        this.#active.set(version.plugin.name, version);
      } catch (error) {
        this.#reject(version, messageOf(error));
      }
    }
    const winners = this.#winners();
    for (const name of [...this.#active.keys()].filter((one) => !winners.has(one))) {
      await this.#options.activate(name, undefined);
      this.#active.delete(name);
    }
  }

  #reject(version: PluginVersion, cause: string): void {
    const file = this.#files.get(version.file) ?? {};
    file.failure = cause;
    if (file.candidate === version) file.candidate = undefined;
    else file.good = undefined;
  }
}
