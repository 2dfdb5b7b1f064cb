// The `user:password` of URLs in a text. People write passwords with `/`, `?`, `#`, `@` and spaces unescaped, which no
// URL parser finds, so in doubt this hides more than it must.
import { isObject, parseJson } from './json.ts';

/** Stands in for a value that is hidden. */
export const REDACTED = '[redacted]';

// Past either bound, the rest of a line counts as credentials, which keeps the cost linear.
const LONGEST_LOOK = 2048;
const MOST_URLS_IN_LINE = 64;
const HOST_AFTER = /^[\w.:[\]$-]*/;
const AFTER_SCHEME = /(?:^|:)[/\\]{2,}/g;
/** `user:password@host` with no scheme, as a whole line or in quotes. */
const BARE = /(?<=^|["'`])(?!mailto:)[^\s:/"'`]{1,256}:(?![/\\]{2}|["'`\s])[^\s]{1,512}@/g;
const HOST_AND_PORT = /^(?:\[[^\]]*\]|[^:]*)(:\d+)?$/;

/** `rest` follows the slashes of a URL. Only a URL that starts its line may have a space in the user's name. */
function hasCredentials(rest: string, isAlone: boolean): boolean {
  const authority = (isAlone ? /^[^/?#]*/ : /^[^/?#\s]*/).exec(rest)?.[0] ?? '';
  const plain = HOST_AND_PORT.exec(authority);
  if (!plain || authority.includes('@') || authority.length === LONGEST_LOOK) return true;
  // What looks like a port may start a password, unless the `@` is where paths and queries have theirs.
  const upToAt = /^[^\s@]*@/.exec(rest)?.[0];
  return plain[1] !== undefined && upToAt !== undefined && !/\/@|\?[^=?]*=|\/\//.test(upToAt);
}

/** Where the credentials of a line start. They end at its last `@`. */
function startIn(line: string, end: number): number | undefined {
  const head = line.slice(0, end + 1);
  const bare = head.search(BARE);
  let urls = 0;
  for (const { index, 0: slashes } of head.matchAll(AFTER_SCHEME)) {
    const start = index + slashes.length;
    if (bare >= 0 && bare < start) break;
    const isAlone = ++urls === 1 && !/\s/.test(head.slice(0, index).trim());
    if (urls > MOST_URLS_IN_LINE || hasCredentials(head.slice(start, start + LONGEST_LOOK), isAlone)) return start;
  }
  return bare < 0 ? undefined : bare;
}

/** A line in three parts. The last starts with the `@`. */
function split(line: string): [before: string, credentials: string, after: string] | undefined {
  const end = line.lastIndexOf('@');
  const start = end < 0 ? undefined : startIn(line, end);
  return start === undefined ? undefined : [line.slice(0, start), line.slice(start, end), line.slice(end)];
}

/** The host and port at the start of what follows an `@`. */
export const hostAfter = (rest: string): string => HOST_AFTER.exec(rest)?.[0] ?? '';

/** What `hideUrlCredentials` hides. */
export function urlCredentialsIn(text: string): { credentials: string; host: string }[] {
  const found = text.split('\n').map(split);
  return found.flatMap((parts) => (parts ? [{ credentials: parts[1], host: hostAfter(parts[2].slice(1)) }] : []));
}

export function hideUrlCredentials(text: string): string {
  if (!text.includes('@')) return text;
  return text.replace(/[^\n]+/g, (line) => split(line)?.with(1, REDACTED).join('') ?? line);
}

/** Changes plain data, so that none of its texts and names has a URL's credentials. */
export function scrubUrlCredentials(value: unknown): void {
  if (!isObject(value) && !Array.isArray(value)) return;
  for (const [name, held] of Object.entries(value)) {
    const [shownName, shown] = [hideUrlCredentials(name), typeof held === 'string' ? hideUrlCredentials(held) : held];
    scrubUrlCredentials(held);
    if (shownName !== name) Reflect.deleteProperty(value, name);
    if (shownName !== name || shown !== held)
      Object.defineProperty(value, shownName, { value: shown, enumerable: true, writable: true, configurable: true });
  }
}

/** A copy of plain data that may be shown. */
export function withoutUrlCredentials<T>(value: T): T {
  const copy = structuredClone(value);
  scrubUrlCredentials(copy);
  return copy;
}

/** `JSON.stringify`'s text, without them. */
export function hideUrlCredentialsInJson(json: string): string {
  if (!json.includes('@')) return json;
  const value = parseJson(json);
  scrubUrlCredentials(value);
  return JSON.stringify(value);
}
