// Between a request's parts and the lists of entries that a runner reads and writes.
import {
  bytesToText,
  type Context,
  type HeaderList,
  headerKey,
  percentDecode,
  type Reply,
  reply,
  textToBytes,
} from '../../sdk/index.ts';
import { type BackendReply, HOP_BY_HOP, percentEncodeByte } from '../../sdk/internal.ts';
import { RunnerFailure } from './connection.ts';
import type { Answer, Rewrite } from './messages.ts';
import type { Entry } from './table.ts';

/** They describe the backend's reply, which a plugin that sees only the request cannot know. */
const OWNED_BY_BACKEND = /^(content-(length|encoding|type|location|language)|location|server|www-authenticate)$/;
const BODY_FRAMING = ['content-length', 'content-encoding'];

const decodeArg = (raw: string): string => textToBytes(percentDecode(raw.replaceAll('+', ' ')));
const encodeArg = (bytes: string): string => bytes.replace(/[^\w.~-]/g, percentEncodeByte);

export function argEntries(query: string): Entry[] {
  return query
    .split('&')
    .filter((pair) => pair !== '')
    .map((pair) => {
      const equals = pair.indexOf('=');
      return equals < 0
        ? [decodeArg(pair), undefined]
        : [decodeArg(pair.slice(0, equals)), decodeArg(pair.slice(equals + 1))];
    });
}

/** With names in lower case. `host` replaces the Host. */
export function headerEntries({ wire }: HeaderList, host?: string): Entry[] {
  return Array.from({ length: wire.length / 3 }, (_, index) => {
    const [key = '', , value] = wire.slice(index * 3, index * 3 + 3);
    return [key, key === 'host' ? (host ?? value) : value];
  });
}

/** Each name's values replace the earlier ones. */
function setHeaders(headers: HeaderList, entries: readonly Entry[]): void {
  for (const [name] of entries) headers.delete(name);
  for (const [name, value] of entries) if (value !== undefined) headers.append(name, bytesToText(value));
}

/** Call it before anything is changed, so that a degraded request is not half rewritten. */
function checkNames(entries: readonly Entry[]): void {
  const bad = entries.find(([name]) => headerKey(name) === undefined);
  if (bad) throw new RunnerFailure(`the runner set the invalid header name ${JSON.stringify(bad[0].slice(0, 64))}`);
}

export function applyStop({ response }: Context, { status, headers, body }: Answer): Reply {
  // The verdict stands, whatever else is wrong with it.
  setHeaders(
    response.headers,
    headers.filter(([name]) => headerKey(name) !== undefined),
  );
  return reply(status || 200, body);
}

export function applyRewrite({ request, response, proxy }: Context, rewrite: Rewrite): void {
  const { path, headers, args, replyHeaders, body } = rewrite;
  checkNames([...headers, ...replyHeaders]);
  if (path) request.rawPath = path.replace(/[^\w.~!$&'()*+,;=:@/-]/g, percentEncodeByte);
  setHeaders(request.headers, headers);
  const host = headers.findLast(([name]) => name.toLowerCase() === 'host')?.[1];
  if (host !== undefined) proxy.host = bytesToText(host);
  if (body !== undefined) request.setBody(body);
  const isForRunner = (key: string): boolean => !OWNED_BY_BACKEND.test(key) && !HOP_BY_HOP.has(key);
  setHeaders(
    response.headers,
    replyHeaders.filter(([name]) => isForRunner(name.toLowerCase())),
  );
  if (args.length === 0) return;
  const changed = new Set(args.map(([name]) => name));
  const kept = request.query.split('&').filter((pair) => !changed.has(decodeArg(pair.split('=', 1).join())));
  const added = args.flatMap(([name, value]) => (value === undefined ? [] : `${encodeArg(name)}=${encodeArg(value)}`));
  request.query = [...kept, ...added].filter((part) => part !== '').join('&');
}

/** A runner that sets any header gives the whole list. */
export function applyReplyChange(original: BackendReply, { status, headers: given, body }: Answer): BackendReply {
  checkNames(given);
  const headers = original.headers.clone();
  const isKept = (key: string): boolean => (BODY_FRAMING.includes(key) ? body === undefined : given.length === 0);
  for (const [key] of headerEntries(original.headers)) if (!isKept(key)) headers.delete(key);
  setHeaders(
    headers,
    given.filter(([name]) => name.toLowerCase() !== 'content-length'),
  );
  return { status: status || original.status, headers, body: body ?? original.body };
}
