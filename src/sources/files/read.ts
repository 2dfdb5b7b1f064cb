import { messageOf } from '../../model/json.ts';
import { type Resource, STANDALONE } from '../../model/resource.ts';
import { Locator } from './locator.ts';
import { mergeFiles } from './merge.ts';
import { type ParsedFile, parseManifests, unreadableFile } from './parse.ts';
import { readBounded, scanPaths } from './scan.ts';
import type { FileProblem } from './types.ts';

export interface Position {
  file: string;
  line: number;
}

export interface Manifests {
  /** The files that were found. */
  files: string[];
  /** One for each key. */
  resources: Resource[];
  problems: FileProblem[];
  /**
   * Where a field such as `spec.http[0].match` is written, or else its nearest ancestor. For a standalone item,
   * a leading `spec` is the item itself and may be left out.
   */
  locate(key: string, field?: string): Position | undefined;
}

/** Reads files and folders once. A path that cannot be read is a problem, not an exception. */
export function readManifests(paths: readonly string[]): Manifests {
  const locator = new Locator();
  const scan = scanPaths(paths);
  const files = new Map<string, ParsedFile>();
  for (const [path, cause] of scan.failures) files.set(path, unreadableFile(path, cause));
  for (const [file, { stats }] of scan.files) {
    try {
      files.set(file, parseManifests(readBounded(file, stats.size), file, { locator }));
    } catch (error) {
      files.set(file, unreadableFile(file, `cannot be read: ${messageOf(error)}`));
    }
  }
  const { winners, problems: repeats } = mergeFiles(files, locator);
  return {
    files: [...scan.files.keys()],
    resources: Array.from(winners.values(), ({ object }) => object.resource),
    problems: [...[...files.values()].flatMap(({ problems }) => problems), ...repeats],
    locate(key: string, field = ''): Position | undefined {
      const entry = winners.get(key);
      if (!entry) return undefined;
      const { resource, path } = entry.object;
      const written = resource.apiVersion === STANDALONE ? field.replace(/^spec(?:\.|$|(?=\[))/, '') : field;
      return { file: entry.file, line: locator.lineOf(entry.document, path, written) };
    },
  };
}
