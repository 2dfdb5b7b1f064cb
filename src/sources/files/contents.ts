// Finds the objects in one document.
import { MAX_DEPTH } from '../../base/bounds.ts';
import { isObject, type JsonObject, messageOf } from '../../base/json.ts';
import { SyntaxFault } from '../../base/yaml.ts';
import { readAdc } from './adc/document.ts';
import { isAdc } from './adc/recognise.ts';
import { countLines } from './documents.ts';
import { readObject } from './object.ts';
import { isStandalone, readStandalone } from './standalone.ts';
import type { Findings, Path } from './types.ts';
import { readValue } from './value.ts';

const NEITHER = 'is neither a Kubernetes object nor an APISIX standalone document';
const SLIPS: [RegExp, string][] = [
  [/\uFFFD/, 'the file is not saved as UTF-8'],
  [/^ *\u00A0|[:-]\u00A0/m, 'it has a no-break space in place of a space'],
  [/^```/m, 'a Markdown fence (```) was copied with the text'],
  [/^[ \t]*\/[/*]/m, 'JSON has no comments, and those of YAML start with "#"'],
];

function readList(kind: string, list: JsonObject, items: unknown[], path: Path, findings: Findings): void {
  // The API server leaves the kind out of the items of a typed list.
  const implied = kind === 'List' ? {} : { apiVersion: list.apiVersion, kind: kind.slice(0, -'List'.length) };
  for (const [index, item] of items.entries()) {
    collect(isObject(item) ? { ...implied, ...item } : item, [...path, 'items', index], findings);
  }
}

function collect(value: unknown, path: Path, findings: Findings): void {
  const fail = (field: string, cause: string): void => {
    findings.problems.push({ severity: 'error', path, field, cause });
    findings.failed = true;
  };
  if (value === null) return;
  if (path.length > MAX_DEPTH) throw new SyntaxFault(`values are nested more than ${MAX_DEPTH} deep`);
  if (Array.isArray(value)) for (const [index, item] of value.entries()) collect(item, [...path, index], findings);
  else if (!isObject(value)) fail('', NEITHER);
  else if (typeof value.kind === 'string') {
    const { kind, items } = value;
    if (kind.endsWith('List') && Array.isArray(items)) readList(kind, value, items, path, findings);
    else if (kind === 'List' && items !== null) fail('items', 'must be a list');
    else readObject(kind, value, path, findings);
  } else if (isStandalone(value)) readStandalone(value, path, findings);
  else if ('apiVersion' in value && ['metadata', 'items', 'spec'].some((field) => field in value)) {
    fail('kind', 'is required');
  } else if (Object.keys(value).length > 0) {
    findings.problems.push({ severity: 'warning', path, field: '', cause: `${NEITHER}, and is ignored` });
  }
}

/** A syntax error is often far from a slip of these kinds, and says nothing of them. */
function withLikelyCause(fault: SyntaxFault, text: string): SyntaxFault {
  if (!fault.message.startsWith('not valid YAML')) return fault;
  for (const [pattern, cause] of SLIPS) {
    if (pattern.test(text)) return new SyntaxFault(`${fault.message}; is it because ${cause}?`, fault.lineOffset);
  }
  return fault;
}

function undecodable(text: string): SyntaxFault {
  const line = text.split('\n').findIndex((one) => /^\s*[^\s#].*\uFFFD/.test(one));
  return new SyntaxFault('a value holds bytes that are not UTF-8; save the file as UTF-8', Math.max(line, 0));
}

/** `lossy` text had bytes that are not UTF-8. They do no harm in a comment. */
export function readDocument(text: string, lossy: boolean, allowedEnv: readonly string[]): Findings {
  try {
    const { value, weight } = readValue(text);
    if (lossy && JSON.stringify(value).includes('\uFFFD')) throw undecodable(text);
    const findings: Findings = { objects: [], problems: [], failed: false, weight };
    if (isObject(value) && isAdc(value, allowedEnv)) readAdc(value, findings, allowedEnv);
    else collect(value, [], findings);
    // A grown array has room for 17 items, which adds up over many thousand documents.
    return { ...findings, objects: [...findings.objects] };
  } catch (error) {
    const fault = error instanceof SyntaxFault ? withLikelyCause(error, text) : new SyntaxFault(messageOf(error));
    const lineOffset = Math.min(fault.lineOffset, countLines(text.trimEnd()));
    const problem = { severity: 'error', path: [], field: '', cause: fault.message, lineOffset } as const;
    return { objects: [], problems: [problem], failed: true, weight: 0 };
  }
}
