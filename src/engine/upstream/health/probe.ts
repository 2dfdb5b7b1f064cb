import { LONGEST_TIMER } from '../../../base/timers.ts';
import type { Upstream } from '../../../model/upstream.ts';
import { encodeUnsafe } from '../../../sdk/bytes.ts';
import { HeaderList, headerKey } from '../../../sdk/headers.ts';
import { dial } from '../../io/dial.ts';
import type { Endpoint } from '../../io/transport.ts';
import type { TlsIdentity } from '../backend-tls.ts';
import { nameIn, tlsOptions } from '../endpoints.ts';
import type { Node } from '../node.ts';
import { type Checks, type Result, resultOfStatus } from './verdict.ts';

type Active = Checks['active'];

const MOST_REPLY_BYTES = 16 * 1024;
const NO_POOL = { size: 0, idleTime: 0, requests: 1 };
const STATUS_LINE = /^HTTP\/\d(?:\.\d)? (\d{3})\b/;

/** One line of `req_headers`, or nothing if it is not `Name: value`. */
export function parseHeaderLine(line: string): [name: string, value: string] | undefined {
  const name = line.slice(0, Math.max(line.indexOf(':'), 0)).trim();
  return headerKey(name) === undefined ? undefined : [name, line.slice(line.indexOf(':') + 1).trim()];
}

function headersOf(active: Active, upstream: Upstream, node: Node): HeaderList {
  const headers = new HeaderList();
  for (const field of active.req_headers?.map(parseHeaderLine) ?? []) if (field) headers.append(...field);
  const rewritten = upstream.pass_host === 'rewrite' ? upstream.upstream_host : undefined;
  if (!headers.has('host')) headers.set('Host', active.host ?? rewritten ?? node.authority.replace(/:\d+$/, ''));
  if (active.http_req_body !== '') headers.set('Content-Length', Buffer.byteLength(active.http_req_body));
  headers.set('Connection', 'close');
  return headers;
}

function requestBytes({ http_method, http_path, http_req_body }: Active, { wire }: HeaderList): Buffer {
  let head = `${http_method} ${http_path.startsWith('/') ? '' : '/'}${encodeUnsafe(http_path)} HTTP/1.1\r\n`;
  for (let at = 0; at < wire.length; at += 3) head += `${wire[at + 1]}: ${wire[at + 2]}\r\n`;
  return Buffer.concat([Buffer.from(`${head}\r\n`, 'latin1'), Buffer.from(http_req_body)]);
}

/** The final status at the start of a reply, `malformed`, or nothing while more is needed. */
export function statusIn(reply: string): number | 'malformed' | undefined {
  for (let rest = reply; rest.includes('\n'); ) {
    const status = Number(STATUS_LINE.exec(rest)?.[1]);
    if (Number.isNaN(status)) return 'malformed';
    if (status >= 200) return status;
    const end = rest.indexOf('\r\n\r\n');
    rest = end < 0 ? '' : rest.slice(end + 4);
  }
  return reply.length > MOST_REPLY_BYTES ? 'malformed' : undefined;
}

interface ProbeOrder {
  readonly active: Active;
  readonly upstream: Upstream;
  readonly node: Node;
  /** Only for a probe over TLS. */
  readonly identity: TlsIdentity | undefined;
}

/** Probes a node on a new connection. `onDone` is called once, later, unless the returned function cancels it. */
export function probe(order: ProbeOrder, onDone: (result: Result | undefined, cause: string) => void): () => void {
  const { active, upstream, node, identity } = order;
  const headers = headersOf(active, upstream, node);
  const name = upstream.tls?.server_name ?? nameIn(headers.get('host') ?? '') ?? node.name;
  const tls = identity && tlsOptions(identity, name, active.https_verify_certificate);
  const port = active.port ?? node.port;
  const endpoint: Endpoint = { key: '', scheme: active.type, host: node.host, port, tls, keepAlive: NO_POOL };
  let isOver = false;
  let reply = '';
  const cancel = (): void => {
    isOver = true;
    clearTimeout(timer);
    socket.destroy();
  };
  const finish = (result: Result | undefined, cause: string): void => {
    if (isOver) return;
    cancel();
    onDone(result, cause);
  };
  // What arrived while this thread was busy counts before the time does.
  const expire = (): unknown => setImmediate(finish, 'timeout_failure', 'timed out');
  const timer = setTimeout(expire, Math.min(active.timeout * 1000, LONGEST_TIMER));
  const socket = dial(endpoint, 'http/1.1', () => {
    if (active.type === 'tcp') finish('success', 'connected');
    else socket.write(requestBytes(active, headers));
  });
  socket.on('data', (chunk: Buffer) => {
    reply += chunk.toString('latin1');
    const status = statusIn(reply);
    if (status === 'malformed') finish('http_failure', 'the reply is not HTTP/1');
    else if (status !== undefined) finish(resultOfStatus(status, active), `status ${status}`);
  });
  socket.on('error', (error) => finish('tcp_failure', error.message));
  socket.on('close', () => finish('tcp_failure', 'closed with no reply'));
  return cancel;
}
