// From the text of one document to plain, bounded data.
import { cutAt, MAX_DEPTH, measure } from '../../base/bounds.ts';
import { isObject, parseJson } from '../../base/json.ts';
import { loadYaml, SyntaxFault } from '../../base/yaml.ts';
import { startsLikeJson } from './documents.ts';
import { substituteInText, substituteInValue } from './environment.ts';
import { isStandalone, SECTIONS } from './standalone.ts';

interface Weighed {
  value: unknown;
  weight: number;
}

/** A document may weigh this many times its written length. */
const MAX_EXPANSION = 500;
/** An object may lie `MAX_DEPTH` deep in its document, and must still show whether it is too deep itself. */
const KEPT_DEPTH = 2 * MAX_DEPTH + 2;

/** For a file or a document. Text that has no aliases stays within the second term. */
export const mostWeightOf = (text: string): number => 128 * 1024 * 1024 + 16 * text.length;

const SECTION_KEY = `["']?(?:${SECTIONS.join('|')})["']?[ \\t]*:`;
const TOP_SECTION = new RegExp(`^${SECTION_KEY}`, 'm');
const ANY_SECTION = new RegExp(SECTION_KEY);

/** YAML's variables are substituted before it is parsed, so this has to be told from the text. */
function readsAsStandalone(text: string): boolean {
  if (/^["']?kind["']?[ \t]*:/m.test(text)) return false;
  return text.includes('apiVersion') ? TOP_SECTION.test(text) : ANY_SECTION.test(text);
}

function dropProtoMembers(value: unknown): void {
  if (Array.isArray(value)) value.forEach(dropProtoMembers);
  if (!isObject(value)) return;
  for (const key in value) {
    if (key === '__proto__') delete value[key];
    else dropProtoMembers(value[key]);
  }
}

/** It is weighed before any alias is expanded, so a refusal takes no memory. */
function bound(parsed: unknown, text: string): Weighed {
  const most = Math.min(text.length * MAX_EXPANSION, mostWeightOf(text));
  const { weight, tooDeep } = measure(parsed, { depth: KEPT_DEPTH, weight: most });
  if (weight > most) throw new SyntaxFault(`aliases expand the document beyond ${most} bytes; use fewer of them`);
  const value = tooDeep ? cutAt(parsed, KEPT_DEPTH) : parsed;
  dropProtoMembers(value);
  return { value, weight };
}

/** Throws a `SyntaxFault`. No part of the result is shared with another. */
export function readValue(text: string): Weighed {
  const json = startsLikeJson(text) ? parseJson(text) : undefined;
  if (json !== undefined) {
    const { value, weight } = bound(json, text);
    return { value: isStandalone(value) && text.includes('${{') ? substituteInValue(value, text) : value, weight };
  }
  const standalone = readsAsStandalone(text);
  const source = standalone ? substituteInText(text) : text;
  const { value, weight } = bound(loadYaml(source, standalone ? 'standalone' : 'kubernetes') ?? null, source || text);
  // The loader's strings are slices, and any one of them would keep this version of the whole file in memory.
  return { value: parseJson(JSON.stringify(value)), weight };
}
