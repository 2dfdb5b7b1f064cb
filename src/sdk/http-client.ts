// Calls from plugins to other services.
import { LRUCache } from 'lru-cache';
import type { Dispatcher } from 'undici';
import { isObject } from '../base/json.ts';
import { timerMs } from '../base/timers.ts';
import { percentDecode } from './bytes.ts';
import { HeaderList, HOP_BY_HOP } from './headers.ts';
import type { BodyCharge } from './held-body.ts';
import type { ReplyHeaders } from './reply.ts';
import type { ServiceConnection, Undici } from './service-connection.ts';
import { ServicePool } from './service-pool.ts';

export interface ServiceCall {
  url: string | URL;
  /** `GET` by default. */
  method?: string;
  headers?: HeaderList | ReplyHeaders;
  body?: string | Buffer;
  /** For the whole call. 10 s by default. */
  timeoutMs?: number;
  /** True by default. */
  verifyTls?: boolean;
  /** True by default. An object also sets how long a connection may idle (60 s) and how many there may be (256). */
  keepAlive?: boolean | { idleMs?: number; connections?: number };
  /** An HTTP proxy to go through, and its `Proxy-Authorization`. Only `https` calls are tunnelled. */
  proxy?: { url: string; authorization?: string };
  /** The call fails if the reply's body is longer. 8 MiB by default. */
  replyLimit?: number;
  /**
   * Whether the call may be sent again if a kept connection turns out to be closed. By default, only with a method
   * that HTTP defines as idempotent.
   */
  idempotent?: boolean;
  /**
   * Any object, such as the plugin's configuration. Each has its own allowance of connections and waiting calls, so
   * that its slow calls do not hold up others to the same server. Calls without one share an allowance.
   */
  caller?: object;
  /** Counts the reply's body as it arrives. The call fails if the budget has no room. */
  charge?: BodyCharge;
  signal?: AbortSignal;
}

export interface ServiceReply {
  status: number;
  headers: HeaderList;
  body: Buffer;
}

const MOST_POOLS = 256;
const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE']);
const CLOSED = new Set<unknown>(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE']);
/** Some servers send it as they close an idle connection (RFC 9110, section 15.5.9). */
const REQUEST_TIMEOUT = 408;

let undici: Undici | undefined;
const pools = new LRUCache<string, ServicePool>({ max: MOST_POOLS, dispose: (pool) => pool.close() });

function dropHopByHop(headers: HeaderList): HeaderList {
  const listed = headers.getAll('connection').flatMap((value) => value.split(','));
  for (const name of [...listed, ...HOP_BY_HOP]) headers.delete(name.trim());
  return headers;
}

function listOf(given: ServiceCall['headers']): HeaderList {
  if (given instanceof HeaderList) return given.clone();
  const headers = new HeaderList();
  for (const [name, values = []] of Object.entries(given ?? {})) {
    for (const value of typeof values === 'object' ? values : [values]) headers.append(name, value);
  }
  return headers;
}

function requestHeaders(url: URL, given: ServiceCall['headers']): string[] {
  const headers = dropHopByHop(listOf(given));
  headers.delete('content-length');
  headers.delete('expect');
  if ((url.username !== '' || url.password !== '') && !headers.has('authorization')) {
    const credentials = Buffer.from(percentDecode(`${url.username}:${url.password}`));
    headers.set('Authorization', `Basic ${credentials.toString('base64')}`);
  }
  return headers.wire.filter((_, at) => at % 3 !== 0);
}

function poolFor(library: Undici, { origin }: URL, { verifyTls = true, keepAlive, proxy }: ServiceCall): ServicePool {
  const { idleMs = 60_000, connections = 256 } = typeof keepAlive === 'object' ? keepAlive : {};
  const key = `${origin} ${verifyTls} ${idleMs} ${connections} ${proxy?.url} ${proxy?.authorization}`;
  const known = pools.get(key);
  if (known) return known;
  const pool = new ServicePool(library, { origin, verifyTls, idleMs, proxy }, connections || Number.POSITIVE_INFINITY);
  pools.set(key, pool);
  return pool;
}

/** Gives `undefined` if the connection was stale and `mayRepeat`. */
function attempt(
  connection: ServiceConnection,
  options: Dispatcher.DispatchOptions,
  { replyLimit = 8 * 1024 * 1024, charge }: ServiceCall,
  mayRepeat: boolean,
): Promise<ServiceReply | undefined> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    let status = 0;
    let headers = new HeaderList();
    let hasReplyBegun = false;
    const mayBeStale = (): boolean => mayRepeat && connection.isReused;
    connection.dispatcher.dispatch(options, {
      // Without this member, undici treats the object as a legacy handler.
      onRequestStart() {},
      onResponseStarted() {
        hasReplyBegun = true;
      },
      onResponseStart(_, statusCode, fields) {
        status = statusCode;
        const raw = Object.entries(fields).flatMap(([name, values = []]) =>
          [values].flat().flatMap((one) => [name, one]),
        );
        headers = HeaderList.fromRaw(raw);
      },
      onResponseData(controller, chunk) {
        size += chunk.length;
        try {
          if (size > replyLimit) throw new Error(`the reply is longer than ${replyLimit} bytes`);
          charge?.hold(size);
          chunks.push(chunk);
        } catch (error) {
          controller.abort(error instanceof Error ? error : new Error(String(error)));
        }
      },
      onResponseEnd() {
        if (status === REQUEST_TIMEOUT && mayBeStale()) resolve(undefined);
        else resolve({ status, headers: dropHopByHop(headers), body: Buffer.concat(chunks) });
      },
      onResponseError(_, error) {
        if (mayBeStale() && !hasReplyBegun && isObject(error) && CLOSED.has(error.code)) resolve(undefined);
        else reject(error);
      },
    });
  });
}

function exchange(pool: ServicePool, options: Dispatcher.DispatchOptions, call: ServiceCall): Promise<ServiceReply> {
  const { timeoutMs = 10_000, signal, caller = pool, keepAlive } = call;
  const { idempotent = IDEMPOTENT.has(options.method) } = call;
  return new Promise((resolve, reject) => {
    let connection: ServiceConnection | undefined;
    let isOver = false;

    async function send(isFirst: boolean): Promise<void> {
      const used = isFirst && keepAlive !== false ? pool.take() : pool.open();
      connection = used;
      const answer = await attempt(used, { ...options }, call, isFirst && idempotent);
      if (isOver) return;
      if (answer && keepAlive !== false) pool.keep(used);
      else used.destroy();
      if (!answer) return send(false);
      end();
      resolve(answer);
    }

    function end(): void {
      isOver = true;
      clearTimeout(timer);
      signal?.removeEventListener('abort', onAbort);
      leave();
    }

    function fail(error: unknown): void {
      if (isOver) return;
      connection?.destroy();
      end();
      reject(error);
    }

    const leave = pool.admit(caller, () => void send(true).catch(fail));
    const onAbort = (): void =>
      fail(signal?.reason instanceof Error ? signal.reason : new Error('the call was aborted'));
    const onTimeout = (): void => fail(new DOMException(`timeout: no reply within ${timeoutMs} ms`, 'TimeoutError'));
    const timer = setTimeout(onTimeout, timerMs(timeoutMs));
    signal?.addEventListener('abort', onAbort);
  });
}

/** Resolves for any status, and follows no redirect. A timeout rejects with an error named `TimeoutError`. */
export async function callService(call: ServiceCall): Promise<ServiceReply> {
  const url = URL.canParse(String(call.url)) ? new URL(call.url) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:')
    throw new Error('the address must be an http or https URL');
  undici ??= await import('undici');
  call.signal?.throwIfAborted();
  const options = {
    origin: url.origin,
    method: call.method ?? 'GET',
    path: url.pathname + url.search,
    headers: requestHeaders(url, call.headers),
    body: call.body,
    reset: call.keepAlive === false ? true : undefined,
  };
  return exchange(poolFor(undici, url, call), options, call);
}
