import { messageOf } from '../../base/json.ts';
import { readBounded } from '../../base/read-bounded.ts';
import type { Resource } from '../../model/resource.ts';
import { type Locate, Locator, locateAmong } from './locator.ts';
import { mergeFiles } from './merge.ts';
import { type ParsedFile, parseManifests, unreadableFile } from './parse.ts';
import { scanPaths } from './scan.ts';
import type { FileProblem } from './types.ts';

export interface Manifests {
  /** The files that were found. */
  files: string[];
  /** One for each key. */
  resources: Resource[];
  problems: FileProblem[];
  locate: Locate;
}

/** Reads files and folders once, and `piped` as if they were files. A path that cannot be read is a problem, not an exception. */
export function readManifests(
  paths: readonly string[],
  allowedEnv: readonly string[] = [],
  piped: ReadonlyMap<string, Buffer> = new Map(),
): Manifests {
  const locator = new Locator();
  const scan = scanPaths(paths);
  const files = new Map<string, ParsedFile>();
  for (const [path, cause] of scan.failures) files.set(path, unreadableFile(path, cause));
  for (const [file, { stats }] of scan.files) {
    try {
      files.set(file, parseManifests(readBounded(file, stats.size), file, { locator, allowedEnv }));
    } catch (error) {
      files.set(file, unreadableFile(file, `cannot be read: ${messageOf(error)}`));
    }
  }
  for (const [name, bytes] of piped) files.set(name, parseManifests(bytes, name, { locator, allowedEnv }));
  const { winners, problems: repeats } = mergeFiles(files, locator);
  return {
    files: [...scan.files.keys(), ...piped.keys()],
    resources: Array.from(winners.values(), ({ object }) => object.resource),
    problems: [...[...files.values()].flatMap(({ problems }) => problems), ...repeats],
    locate: locateAmong(winners, locator),
  };
}
