import { LONGEST_TIMER } from '../../../base/timers.ts';
import type { Upstream } from '../../../model/upstream.ts';
import { encodeUnsafe } from '../../../sdk/bytes.ts';
import { HeaderList, headerKey } from '../../../sdk/headers.ts';
import { dial } from '../../io/dial.ts';
import { type Endpoint, outgoingHeaders, type Transport } from '../../io/transport.ts';
import type { TlsIdentity } from '../backend-tls.ts';
import { nameIn, tlsOptions } from '../endpoints.ts';
import type { Node } from '../node.ts';
import { type Checks, type Result, resultOfStatus } from './node-state.ts';

type Active = Checks['active'];

const NO_POOL = { size: 0, idleTime: 0, requests: 1 };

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
  return headers;
}

interface ProbeOrder {
  readonly transport: Transport;
  readonly active: Active;
  readonly upstream: Upstream;
  readonly node: Node;
  /** Only for a probe over TLS. */
  readonly identity: TlsIdentity | undefined;
}

type Report = (result: Result | undefined, cause: string) => void;

function probeTcp(endpoint: Endpoint, report: Report): () => void {
  const socket = dial(endpoint, undefined, () => report('success', 'connected'));
  socket.on('error', (error) => report('tcp_failure', error.message));
  return () => socket.destroy();
}

function probeHttp(
  { transport, active }: ProbeOrder,
  endpoint: Endpoint,
  headers: HeaderList,
  report: Report,
): () => void {
  const { http_method: method, http_path: path, http_req_body: text } = active;
  const body = text === '' ? undefined : Buffer.from(text);
  const request = {
    method,
    target: encodeUnsafe(path.startsWith('/') ? path : `/${path}`),
    host: encodeUnsafe(headers.get('host') ?? ''),
    headers: outgoingHeaders(headers),
    body,
    length: body?.length,
    upgrade: undefined,
    fresh: true,
  };
  const sent = transport.send(endpoint, request, {
    onConnect: () => {},
    onInterim: () => {},
    onHead: (status) => report(resultOfStatus(status, active), `status ${status}`),
    onData: () => true,
    onEnd: () => {},
    onUpgrade: (_headers, socket) => {
      socket.destroy();
      report('http_failure', 'status 101');
    },
    onFailure: ({ kind, cause }) => report(kind === 'protocol' ? 'http_failure' : 'tcp_failure', cause),
  });
  return () => sent.abort();
}

/** Probes a node on a new connection. `onDone` is called once, later, unless the returned function cancels it. */
export function probe(order: ProbeOrder, onDone: Report): () => void {
  const { active, upstream, node, identity } = order;
  const headers = headersOf(active, upstream, node);
  const name = upstream.tls?.server_name ?? nameIn(headers.get('host') ?? '') ?? node.name;
  const tls = identity && tlsOptions(identity, name, active.https_verify_certificate);
  const port = active.port ?? node.port;
  const endpoint: Endpoint = { key: 'probe', scheme: active.type, host: node.host, port, tls, keepAlive: NO_POOL };
  let isOver = false;
  const cancel = (): void => {
    if (!isOver) stop();
    isOver = true;
    clearTimeout(timer);
  };
  const finish: Report = (result, cause) => {
    if (isOver) return;
    cancel();
    onDone(result, cause);
  };
  // What arrived while this thread was busy counts before the time does.
  const expire = (): unknown => setImmediate(finish, 'timeout_failure', 'timed out');
  const timer = setTimeout(expire, Math.min(active.timeout * 1000, LONGEST_TIMER));
  const stop = active.type === 'tcp' ? probeTcp(endpoint, finish) : probeHttp(order, endpoint, headers, finish);
  return cancel;
}
