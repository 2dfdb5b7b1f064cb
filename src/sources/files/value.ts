// From the text of one document to plain, bounded data.
import { isObject, parseJson } from '../../model/json.ts';
import { startsLikeJson } from './documents.ts';
import { substituteInText, substituteInValue } from './environment.ts';
import { isStandalone, SECTIONS } from './standalone.ts';
import { SyntaxFault } from './types.ts';
import { loadYaml, MAX_EXPANSION } from './yaml.ts';

export const MAX_EXPANDED_SIZE = 256 * 1024 * 1024;
const MAX_DEPTH = 100;

const SECTION_KEY = `["']?(?:${SECTIONS.join('|')})["']?[ \\t]*:`;
const TOP_SECTION = new RegExp(`^${SECTION_KEY}`, 'm');
const ANY_SECTION = new RegExp(SECTION_KEY);

/** YAML's variables are substituted before it is parsed, so this has to be told from the text. */
function readsAsStandalone(text: string): boolean {
  if (/^["']?kind["']?[ \t]*:/m.test(text)) return false;
  return text.includes('apiVersion') ? TOP_SECTION.test(text) : ANY_SECTION.test(text);
}

/** Measures a value as if its aliases were expanded, giving up at `limit`, and removes `__proto__` members. */
function inspect(root: unknown, limit: number): number {
  let size = 0;
  const visit = (value: unknown, depth: number): void => {
    size += typeof value === 'string' ? value.length + 1 : 1;
    if (size > limit) throw new SyntaxFault(`aliases expand the document beyond ${limit} characters`);
    if (depth > MAX_DEPTH) throw new SyntaxFault(`values are nested more than ${MAX_DEPTH} deep`);
    if (Array.isArray(value)) for (const item of value) visit(item, depth + 1);
    if (!isObject(value)) return;
    for (const key in value) {
      size += key.length;
      if (key === '__proto__') delete value[key];
      else visit(value[key], depth + 1);
    }
  };
  visit(root, 0);
  return size;
}

/** Throws a `SyntaxFault`. No part of the result is shared with another. */
export function readValue(text: string): { value: unknown; size: number } {
  const json = startsLikeJson(text) ? parseJson(text) : undefined;
  if (json !== undefined) {
    const size = inspect(json, MAX_EXPANDED_SIZE);
    return { value: isStandalone(json) && text.includes('${{') ? substituteInValue(json, text) : json, size };
  }
  const standalone = readsAsStandalone(text);
  const source = standalone ? substituteInText(text) : text;
  const loaded = loadYaml(source, standalone ? 'standalone' : 'kubernetes') ?? null;
  const size = inspect(loaded, Math.min(source.length * MAX_EXPANSION + 1, MAX_EXPANDED_SIZE));
  // The loader's strings are slices, and any one of them would keep this version of the whole file in memory.
  return { value: parseJson(JSON.stringify(loaded)), size };
}
