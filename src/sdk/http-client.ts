// Calls from plugins to other services.
import { LRUCache } from 'lru-cache';
import type { Dispatcher } from 'undici';
import { percentDecode } from './bytes.ts';
import { HeaderList } from './headers.ts';
import type { BodyCharge } from './held-body.ts';
import type { ReplyHeaders } from './reply.ts';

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
  /** Counts the reply's body as it arrives. The call fails if the budget has no room. */
  charge?: BodyCharge;
  signal?: AbortSignal;
}

export interface ServiceReply {
  status: number;
  headers: HeaderList;
  body: Buffer;
}

interface Pool {
  readonly dispatcher: Dispatcher;
  calls: number;
}

const MOST_POOLS = 256;
const MOST_CALLS_PER_POOL = 4096;
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const HOP_BY_HOP = ['connection', 'keep-alive', 'proxy-connection', 'te', 'trailer', 'transfer-encoding', 'upgrade'];

let undici: typeof import('undici') | undefined;
const pools = new LRUCache<string, Pool>({
  max: MOST_POOLS,
  // Calls under way finish first.
  dispose: (pool) => void pool.dispatcher.close().catch(() => {}),
});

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
  if (url.username !== '' && !headers.has('authorization')) {
    const credentials = Buffer.from(percentDecode(`${url.username}:${url.password}`));
    headers.set('Authorization', `Basic ${credentials.toString('base64')}`);
  }
  return headers.wire.filter((_, at) => at % 3 !== 0);
}

function poolFor(
  library: typeof import('undici'),
  url: URL,
  { verifyTls = true, keepAlive, proxy }: ServiceCall,
): Pool {
  const { idleMs = 60_000, connections = 256 } = typeof keepAlive === 'object' ? keepAlive : {};
  const key = `${url.origin} ${verifyTls} ${idleMs} ${connections} ${proxy?.url} ${proxy?.authorization}`;
  const known = pools.get(key);
  if (known) return known;
  const options = {
    connections,
    keepAliveTimeout: idleMs,
    keepAliveMaxTimeout: idleMs,
    headersTimeout: 0,
    bodyTimeout: 0,
  };
  const tls = { rejectUnauthorized: verifyTls };
  const dispatcher = proxy
    ? new library.ProxyAgent({
        ...options,
        uri: proxy.url,
        token: proxy.authorization,
        requestTls: tls,
        proxyTunnel: false,
      })
    : new library.Pool(url.origin, { ...options, connect: tls });
  const pool = { dispatcher, calls: 0 };
  pools.set(key, pool);
  return pool;
}

function exchange(pool: Pool, options: Dispatcher.DispatchOptions, call: ServiceCall): Promise<ServiceReply> {
  const { timeoutMs = 10_000, replyLimit = 8 * 1024 * 1024, signal } = call;
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    let status = 0;
    let headers = new HeaderList();
    let running: Dispatcher.DispatchController | undefined;
    let failure: Error | undefined;

    const onAbort = (): void =>
      fail(signal?.reason instanceof Error ? signal.reason : new Error('the call was aborted'));
    const onTimeout = (): void => fail(new DOMException(`timeout: no reply within ${timeoutMs} ms`, 'TimeoutError'));
    const timer = setTimeout(onTimeout, Math.min(timeoutMs, LONGEST_TIMER_MS));
    signal?.addEventListener('abort', onAbort);

    function cleanUp(): void {
      clearTimeout(timer);
      signal?.removeEventListener('abort', onAbort);
    }

    // undici cannot abort a call that is still queued or connecting, so the caller is told at once and undici later.
    function fail(error: Error): void {
      if (failure) return;
      failure = error;
      cleanUp();
      reject(error);
      running?.abort(error);
    }

    function keep(chunk: Buffer): void {
      try {
        call.charge?.hold(size);
        chunks.push(chunk);
      } catch (error) {
        fail(error instanceof Error ? error : new Error(String(error)));
      }
    }

    pool.calls++;
    pool.dispatcher.dispatch(options, {
      onRequestStart(controller) {
        running = controller;
        if (failure) controller.abort(failure);
      },
      onResponseStart(_, statusCode, fields) {
        status = statusCode;
        const raw = Object.entries(fields).flatMap(([name, values = []]) =>
          [values].flat().flatMap((one) => [name, one]),
        );
        headers = HeaderList.fromRaw(raw);
      },
      onResponseData(_, chunk) {
        size += chunk.length;
        if (size > replyLimit) fail(new Error(`the reply is longer than ${replyLimit} bytes`));
        else keep(chunk);
      },
      onResponseEnd() {
        pool.calls--;
        cleanUp();
        resolve({ status, headers: dropHopByHop(headers), body: Buffer.concat(chunks) });
      },
      onResponseError(_, error) {
        pool.calls--;
        running = undefined;
        fail(error);
      },
    });
  });
}

/** Resolves for any status, and follows no redirect. A timeout rejects with an error named `TimeoutError`. */
export async function callService(call: ServiceCall): Promise<ServiceReply> {
  const url = URL.canParse(String(call.url)) ? new URL(call.url) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:')
    throw new Error('the address must be an http or https URL');
  undici ??= await import('undici');
  call.signal?.throwIfAborted();
  const pool = poolFor(undici, url, call);
  if (pool.calls >= MOST_CALLS_PER_POOL) throw new Error(`too many calls are waiting for ${url.origin}`);
  const options = {
    origin: url.origin,
    method: call.method ?? 'GET',
    path: url.pathname + url.search,
    headers: requestHeaders(url, call.headers),
    body: call.body,
    reset: call.keepAlive === false ? true : undefined,
  };
  return exchange(pool, options, call);
}
