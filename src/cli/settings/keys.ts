// The Admin API's keys, from flags and from files.
import { readFileSync } from 'node:fs';
import { messageOf } from '../../base/json.ts';
import { UsageError } from './reader.ts';
import type { ValueType } from './values.ts';

/** Those that were given, and then those of the files, which hold one on each line. `flag` is that of the files. */
export function gatherKeys(
  given: readonly string[],
  files: readonly string[],
  flag: string,
  type: ValueType<string>,
): string[] {
  const read = (file: string): string[] => {
    try {
      const lines = readFileSync(file, 'utf8')
        .split('\n')
        .map((line) => line.trim());
      if (!lines.some(Boolean)) throw new Error('holds no key');
      return lines.filter(Boolean).map((line) => type.parse(line));
    } catch (error) {
      throw new UsageError(`--${flag}: ${file}: ${messageOf(error)}`);
    }
  };
  return [...given, ...files.flatMap(read)];
}
