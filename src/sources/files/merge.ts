import { isDeepStrictEqual } from 'node:util';
import type { Locator } from './locator.ts';
import { MAX_PROBLEMS } from './parse.ts';
import type { Entry, FileProblem } from './types.ts';

interface Merged {
  winners: Map<string, Entry>;
  /** One for each definition that lost to another. */
  problems: FileProblem[];
}

function describeRepeat(loser: Entry, winner: Entry, locator: Locator): FileProblem {
  const lineOf = ({ document, object }: Entry): number => locator.lineOf(document, object.path, '');
  const same = isDeepStrictEqual(loser.object.resource, winner.object.resource);
  const other = `${winner.file}:${lineOf(winner)}`;
  return {
    severity: same ? 'warning' : 'error',
    file: loser.file,
    line: lineOf(loser),
    key: loser.object.key,
    field: '',
    cause: same ? `is defined again, identically, at ${other}` : `is defined again at ${other}, which is used instead`,
  };
}

/** As with `kubectl apply` on a folder, the last definition wins: by file name, then by place in the file. */
export function mergeFiles(files: ReadonlyMap<string, { entries: readonly Entry[] }>, locator: Locator): Merged {
  const winners = new Map<string, Entry>();
  const losers: Entry[] = [];
  for (const file of [...files.keys()].sort()) {
    for (const entry of files.get(file)?.entries ?? []) {
      const earlier = winners.get(entry.object.key);
      if (earlier && losers.length < MAX_PROBLEMS) losers.push(earlier);
      winners.set(entry.object.key, entry);
    }
  }
  const problems = losers.map((loser) => describeRepeat(loser, winners.get(loser.object.key) ?? loser, locator));
  return { winners, problems };
}
