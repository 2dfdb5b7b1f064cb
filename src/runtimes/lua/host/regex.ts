// `ngx.re`, on the gateway's bounded regex engines.
import { bytesToText, compileRegex, textToBytes } from '../../../sdk/index.ts';
import { compileComparison, groupStart } from '../../../sdk/internal.ts';
import type { HostFunction } from '../call.ts';
import { asBytes, asNumber, fromLua, type LuaValue } from '../vm/values.ts';

const MOST_MATCHES = 200_000;
const MOST_CAPTURED_BYTES = 32 * 1024 * 1024;
const LONGEST_SEARCH_MS = 1000;

const same = (bytes: string): string => bytes;

/** Up to `most` matches from the byte offset `start` on, each with the offsets of its first byte and past its last. */
function search(subject: string, pattern: string, options: string, start: number, most: number, group = 0): LuaValue[] {
  const unknown = /[^aijmosuxUJ]/.exec(options)?.[0];
  if (unknown) throw new Error(`unknown flag "${unknown}" (flags "${options}")`);
  const isUtf8 = /u/i.test(options) && bytesToText(subject) !== subject;
  const [decode, encode] = isUtf8 ? [bytesToText, textToBytes] : [same, same];
  const regex = compileRegex(decode(pattern), options.replace(/[^imsx]/g, ''));
  const text = decode(subject);
  const deadline = performance.now() + LONGEST_SEARCH_MS;
  const matches: LuaValue[] = [];
  let captured = 0;
  let end = decode(subject.slice(0, start)).length;
  let endByte = start;
  for (let from = end; matches.length < most; ) {
    const match = regex.exec(text, from);
    if (!match || (options.includes('a') && match.index !== from)) break;
    const captures = match.captures.map((capture) => capture !== undefined && encode(capture));
    const named = Object.entries(match.named).map(([name, capture]) => [
      name,
      capture !== undefined && encode(capture),
    ]);
    const whole = match.captures[0] ?? '';
    const first = endByte + encode(text.slice(end, match.index)).length;
    end = match.index + whole.length;
    endByte = first + encode(whole).length;
    const groupAt = group > 0 ? groupStart(regex, text, match.index, group) : undefined;
    const group_first = groupAt === undefined ? undefined : encode(text.slice(0, groupAt)).length;
    matches.push({ first, last: endByte, captures, named: Object.fromEntries(named), group_first });
    from = whole === '' ? end + ((text.codePointAt(end) ?? 0) > 0xffff ? 2 : 1) : end;
    for (const capture of captures) captured += 16 + (capture || '').length;
    const isLate = matches.length % 16 === 0 && performance.now() > deadline;
    if (matches.length > MOST_MATCHES || captured > MOST_CAPTURED_BYTES || isLate) throw new Error('too many matches');
  }
  return matches;
}

export const REGEX_FUNCTIONS: Record<string, HostFunction> = {
  /** One clause of `resty.expr.v1`, as a route's `vars` would judge it. */
  compare: (_, operator, operand, value) =>
    compileComparison(asBytes(operator), fromLua(operand))(fromLua(value) ?? undefined),
  search: (_, subject, pattern, options, start, all, group) =>
    search(
      asBytes(subject),
      asBytes(pattern),
      asBytes(options ?? ''),
      asNumber(start),
      all ? Infinity : 1,
      asNumber(group ?? 0),
    ),
};
