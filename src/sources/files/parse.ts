import { decodeText } from '../../base/decode.ts';
import { MAX_FILE_BYTES, TOO_LARGE } from '../../base/read-bounded.ts';
import type { Resource } from '../../model/resource.ts';
import { readDocument } from './contents.ts';
import { splitDocuments } from './documents.ts';
import { Locator } from './locator.ts';
import type { Entry, FileProblem, Findings } from './types.ts';
import { mostWeightOf } from './value.ts';

export type { FileProblem } from './types.ts';

export const MAX_PROBLEMS = 1000;
/** Finding a line in a longer document would hold up a running server for seconds. */
export const LONGEST_LOCATED = 256 * 1024;

export interface ParsedFile {
  /** In the order written, with repeats. If the file `failed`, those of the documents that did parse. */
  resources: Resource[];
  problems: FileProblem[];
  /** Part of the file could not be made out, so that an object's absence from `resources` means nothing. */
  failed: boolean;
  /** Where each of `resources` is written. */
  entries: Entry[];
  text: string;
  /** By each document's text, so that the next version of the file parses only what was edited. */
  findings: Map<string, Findings>;
}

interface ParseOptions {
  previous?: ParsedFile;
  locator?: Locator;
  /** The environment variables that ADC documents may read. */
  allowedEnv?: readonly string[];
}

export function unreadableFile(file: string, cause: string): ParsedFile {
  const problem: FileProblem = { severity: 'error', file, line: 1, field: '', cause };
  return { resources: [], problems: [problem], failed: true, entries: [], text: '', findings: new Map() };
}

/** Never throws. `file` is only a name for problems to carry. */
export function parseManifests(bytes: Buffer, file: string, options: ParseOptions = {}): ParsedFile {
  if (bytes.length > MAX_FILE_BYTES) return unreadableFile(file, TOO_LARGE);
  const { previous, locator = new Locator(LONGEST_LOCATED), allowedEnv = [] } = options;
  const { text, lossy } = decodeText(bytes);
  const parsed: ParsedFile = { resources: [], problems: [], failed: false, entries: [], text, findings: new Map() };
  const mostWeight = mostWeightOf(text);
  let weight = 0;
  let unlisted = 0;

  for (const document of splitDocuments(text)) {
    const found = previous?.findings.get(document.text) ?? readDocument(document.text, lossy, allowedEnv);
    weight += found.weight;
    if (weight > mostWeight)
      return unreadableFile(file, `aliases expand the file beyond ${mostWeight} bytes; use fewer of them`);
    parsed.findings.set(document.text, found);
    parsed.failed ||= found.failed;
    for (const object of found.objects) {
      parsed.resources.push(object.resource);
      parsed.entries.push({ object, file, document });
    }
    for (const { path, lineOffset, ...problem } of found.problems) {
      if (parsed.problems.length >= MAX_PROBLEMS) {
        unlisted++;
        // An object that is rejected without being named could not keep its last good version.
        parsed.failed ||= problem.severity === 'error';
        continue;
      }
      const line =
        lineOffset === undefined ? locator.lineOf(document, path, problem.field) : document.line + lineOffset;
      parsed.problems.push({ ...problem, file, line });
    }
  }
  if (unlisted > 0) {
    const severity = parsed.failed ? 'error' : 'warning';
    parsed.problems.push({ severity, file, line: 1, field: '', cause: `${unlisted} more problems are not listed` });
  }
  return parsed;
}
