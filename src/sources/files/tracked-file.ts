// One file over time: which of its versions is believed.
import type { Stats } from 'node:fs';
import { messageOf } from '../../base/json.ts';
import { readBounded } from '../../base/read-bounded.ts';
import type { Written } from '../../base/schema.ts';
import { keyOf, resourceSchema } from '../../model/resource.ts';
import { type ParsedFile, parseManifests, unreadableFile } from './parse.ts';
import type { Entry, FileProblem } from './types.ts';

/** How long a file must stay as it is before each kind of loss is believed. */
export interface Patience {
  /** Some editors move the old file away before they write the new one. */
  missingMs: number;
  cutShortMs: number;
  /** `helm template > file` empties the file long before it writes. */
  emptiedMs: number;
}

/** What a file contributes beyond what its present text says. */
export const leftoverSchema = {
  type: 'object',
  properties: { hasParsed: { type: 'boolean' }, resources: { type: 'array', items: resourceSchema } },
  required: ['hasParsed', 'resources'],
} as const;

export type Leftover = Written<typeof leftoverSchema>;

const END_MARK = /#END\s*$/;
const endsWithMark = (text: string): boolean => END_MARK.test(text.slice(-64));
const signatureOf = ({ ino, size, mtimeMs, ctimeMs }: Stats): string => `${ino}/${size}/${mtimeMs}/${ctimeMs}`;

/** The first part of a save often parses, so a version that only lacks something may not be all there yet. */
function looksCutShort(before: ParsedFile, after: ParsedFile): boolean {
  if (after.text.length >= before.text.length) return false;
  if (endsWithMark(before.text)) return !endsWithMark(after.text);
  if (before.text.startsWith(after.text) || after.failed) return true;
  const kept = new Set(after.entries.map(({ object }) => object.key));
  return before.entries.some(({ object }) => !kept.has(object.key));
}

/** A document's text is a slice, which would keep a whole old version of the file in memory. One clone copies each once. */
function detach(entries: readonly Entry[]): Entry[] {
  const documents = structuredClone(entries.map(({ document }) => document));
  return entries.map((entry, index) => ({ ...entry, document: documents[index] ?? entry.document }));
}

export class TrackedFile {
  /** The objects that the file contributes. */
  entries: readonly Entry[] = [];
  /** When to look again even if nothing happens, by `performance.now()`. */
  dueAt: number | undefined;
  /** Absent while the text says it all. */
  leftover: Leftover | undefined;
  readonly #path: string;
  readonly #patience: Patience;
  readonly #allowedEnv: readonly string[] | undefined;
  #good: ParsedFile | undefined;
  #hasParsed: boolean;
  #pending: ParsedFile | undefined;
  #signature = '';
  #inode: number | undefined;
  #missing = false;
  #warned = new Set<string>();

  /** `leftover` is that of an earlier process. */
  constructor(path: string, patience: Patience, leftover?: Leftover, allowedEnv?: readonly string[]) {
    this.#allowedEnv = allowedEnv;
    this.#hasParsed = leftover?.hasParsed ?? false;
    this.entries = (leftover?.resources ?? []).map((resource) => ({
      object: { key: keyOf(resource), resource, path: [] },
      file: path,
      document: { text: '', line: 1 },
    }));
    this.#path = path;
    this.#patience = patience;
  }

  get missing(): boolean {
    return this.#missing;
  }

  /** Notes that the file is not there, and returns whether it has been gone for long enough to be forgotten. */
  noteMissing(now: number): boolean {
    if (!this.#missing) this.dueAt = now + this.#patience.missingMs;
    this.#missing = true;
    this.#signature = '';
    return now >= (this.dueAt ?? now);
  }

  /** Notes that its folder cannot be searched, which says nothing about the file. */
  noteUnreachable(): void {
    this.#missing = false;
    this.#signature = '';
    this.dueAt = undefined;
  }

  /** Reads the file if it changed. Returns the version that this settles, good or failed, if there is one. */
  refresh(stats: Stats, written: boolean, now: number): ParsedFile | undefined {
    const signature = signatureOf(stats);
    if (written || signature !== this.#signature) {
      const inPlace = written || stats.ino === this.#inode;
      this.#pending = this.#read(stats);
      this.dueAt = now + (inPlace ? this.#delayFor(this.#pending) : 0);
      this.#signature = signature;
      this.#inode = stats.ino;
      this.#missing = false;
    }
    const version = this.#pending;
    if (version === undefined || now < (this.dueAt ?? now)) return undefined;
    this.#pending = undefined;
    this.dueAt = undefined;
    this.#accept(version);
    return version;
  }

  /** The problems of a version, without the warnings that the one before it had too. */
  news(problems: readonly FileProblem[]): FileProblem[] {
    const idOf = ({ key, field, cause }: FileProblem): string => JSON.stringify([key, field, cause]);
    const earlier = this.#warned;
    this.#warned = new Set(problems.filter(({ severity }) => severity === 'warning').map(idOf));
    return problems.filter((problem) => !earlier.has(idOf(problem)));
  }

  #read(stats: Stats): ParsedFile {
    try {
      if (!stats.isFile()) throw new Error('only a regular file can be watched');
      return parseManifests(readBounded(this.#path, stats.size), this.#path, {
        previous: this.#good,
        allowedEnv: this.#allowedEnv,
      });
    } catch (error) {
      return unreadableFile(this.#path, `cannot be read: ${messageOf(error)}`);
    }
  }

  #delayFor(version: ParsedFile): number {
    if (!this.#good || !looksCutShort(this.#good, version)) return 0;
    return version.text === '' && !version.failed ? this.#patience.emptiedMs : this.#patience.cutShortMs;
  }

  #accept(version: ParsedFile): void {
    const isIgnored = version.failed && this.#hasParsed;
    if (!version.failed) [this.#good, this.#hasParsed] = [version, true];
    const kept = isIgnored ? this.entries : this.#lastGoodEntries(version);
    if (!isIgnored) this.entries = kept.length === 0 ? version.entries : [...detach(kept), ...version.entries];
    const resources = kept.map(({ object }) => object.resource);
    this.leftover = isIgnored || kept.length > 0 ? { hasParsed: this.#hasParsed, resources } : undefined;
  }

  #lastGoodEntries(version: ParsedFile): readonly Entry[] {
    const rejected = new Set(version.problems.flatMap(({ severity, key }) => (severity === 'error' && key ? key : [])));
    if (rejected.size === 0 && !version.failed) return [];
    const present = new Set(version.entries.map(({ object }) => object.key));
    return this.entries.filter(({ object: { key } }) => !present.has(key) && (version.failed || rejected.has(key)));
  }
}
