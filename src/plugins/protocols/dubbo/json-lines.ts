// Dubbo's fastjson serialization: one JSON value on each line.
import { isObject, parseJson } from '../../../sdk/index.ts';

/** A string, or one character of punctuation. */
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{},:]/g;

/**
 * The items of a JSON list, or the values of an object, each on one line. They keep their text, since parsing would
 * round a 64-bit number and reorder members. Nothing if the text is neither.
 */
export function splitArguments(text: string): string[] | undefined {
  const parsed = parseJson(text);
  if (!Array.isArray(parsed) && !isObject(parsed)) return undefined;
  const items: string[] = [];
  let [depth, start] = [0, 0];
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    if (token === '[' || token === '{') {
      if (++depth === 1) start = index + 1;
    } else if (token === ':' && depth === 1) {
      start = index + 1;
    } else if (token === ',' ? depth === 1 : (token === ']' || token === '}') && --depth === 0) {
      items.push(text.slice(start, index));
      start = index + 1;
    }
  }
  return items.map((item) => item.replace(/[\n\r]/g, ' ').trim()).filter((item) => item !== '');
}

/** How many parameters a JVM descriptor such as `I[Ljava/lang/String;` lists. */
export const countParameters = (descriptor: string): number => descriptor.match(/L[^;]*;|[ZBCDFIJS]/g)?.length ?? 0;
