// HTTP exchanges with the API server, bounded in time and size.
import * as http from 'node:http';
import * as https from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { isObject, messageOf, parseJson } from '../base/json.ts';
import type { Credentials } from './credentials.ts';
import { KubeError, refusal } from './errors.ts';

const MAX_REPLY_BYTES = 64 * 1024 * 1024;
export const MAX_LINE_BYTES = 16 * 1024 * 1024;
export const MAX_RETRIES = 10;
const RESET_WAIT_MS = 250;
const NEWLINE = 0x0a;
/** TCP probes start after `keepAliveMsecs` of silence, and `timeout` closes connections that are idle in the pool. */
const POOL = { keepAlive: true, keepAliveMsecs: 5000, timeout: 30_000, maxFreeSockets: 16 };

export interface Exchange {
  method: string;
  /** With the query. */
  path: string;
  headers?: http.OutgoingHttpHeaders;
  body?: string;
  /** For the whole reply; for a stream, until it starts. */
  timeoutMs: number;
  /** No try starts later than this after the first. */
  patienceMs: number;
  signal?: AbortSignal;
}

async function readJson(response: http.IncomingMessage): Promise<unknown> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of response) {
    length += chunk.length;
    if (length > MAX_REPLY_BYTES) throw new KubeError(0, 'TooLarge', `a reply is longer than ${MAX_REPLY_BYTES} bytes`);
    chunks.push(chunk);
  }
  return parseJson(Buffer.concat(chunks).toString());
}

/** A last line with no end was torn, and is dropped. */
async function readLines(
  chunks: AsyncIterable<Buffer>,
  onChunk: () => void,
  onLine: (line: string) => void,
): Promise<void> {
  let parts: Buffer[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    onChunk();
    for (let from = 0; from < chunk.length; ) {
      const end = chunk.indexOf(NEWLINE, from);
      const part = chunk.subarray(from, end === -1 ? chunk.length : end);
      length += part.length;
      if (length > MAX_LINE_BYTES)
        throw new KubeError(0, 'TooLarge', `an event is longer than ${MAX_LINE_BYTES} bytes`);
      parts.push(part);
      if (end === -1) break;
      if (length > 0) onLine(Buffer.concat(parts).toString());
      [parts, length, from] = [[], 0, end + 1];
    }
  }
}

/** Ends an exchange when its time is up or its caller gives up. */
class Deadline {
  readonly #controller = new AbortController();
  readonly signal = this.#controller.signal;
  readonly #outer: AbortSignal | undefined;
  readonly #abort = (): void => this.#controller.abort(this.#outer?.reason);
  #timer: NodeJS.Timeout | undefined;

  constructor(outer: AbortSignal | undefined) {
    this.#outer = outer;
    if (outer?.aborted) this.#abort();
    outer?.addEventListener('abort', this.#abort);
  }

  set(ms: number, message: string): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#controller.abort(new KubeError(0, 'Timeout', message)), ms);
  }

  clear(): void {
    clearTimeout(this.#timer);
    this.#outer?.removeEventListener('abort', this.#abort);
  }
}

export class Transport {
  readonly #credentials: Credentials;
  readonly #protocol: typeof http | typeof https;
  readonly #agent: http.Agent;

  constructor(credentials: Credentials) {
    this.#credentials = credentials;
    this.#protocol = credentials.server.startsWith('http:') ? http : https;
    this.#agent = new this.#protocol.Agent(POOL);
  }

  json(exchange: Exchange): Promise<unknown> {
    return this.#persist(exchange, () => this.#try(exchange, readJson));
  }

  /** Resolves when the server ends the stream, and rejects if it says nothing for `silenceMs`. */
  lines(exchange: Exchange, silenceMs: number, onOpen: () => void, onLine: (line: string) => void): Promise<void> {
    let isOpen = false;
    const read = (response: http.IncomingMessage, deadline: Deadline): Promise<void> => {
      const extend = (): void => deadline.set(silenceMs, 'a watch has stalled');
      extend();
      isOpen = true;
      onOpen();
      return readLines(response, extend, onLine);
    };
    // Once lines have come, the same request would bring them again.
    return this.#persist(
      exchange,
      () => this.#try(exchange, read),
      () => !isOpen,
    );
  }

  close(): void {
    this.#agent.destroy();
  }

  /** Tries again when the server asks for that, and once with fresh credentials if it refuses those. */
  async #persist<T>(
    { patienceMs, signal }: Exchange,
    attempt: () => Promise<T>,
    mayRepeat = (): boolean => true,
  ): Promise<T> {
    const giveUpAt = performance.now() + patienceMs;
    let isRenewed = false;
    for (let retries = 0; ; retries++) {
      try {
        return await attempt();
      } catch (error) {
        if (!(error instanceof KubeError) || !mayRepeat() || retries === MAX_RETRIES) throw error;
        const { retryAfterMs } = error;
        if (error.status === 401 && !isRenewed) {
          isRenewed = true;
          this.#credentials.forget?.();
        } else if (retryAfterMs > 0 && performance.now() + retryAfterMs <= giveUpAt) {
          await sleep(retryAfterMs, undefined, { signal }).catch(() => signal?.throwIfAborted());
        } else throw error;
      }
    }
  }

  async #try<T>(
    exchange: Exchange,
    read: (response: http.IncomingMessage, deadline: Deadline) => Promise<T>,
  ): Promise<T> {
    const deadline = new Deadline(exchange.signal);
    deadline.set(exchange.timeoutMs, `the API server did not answer within ${exchange.timeoutMs} ms`);
    try {
      const response = await this.#send(exchange, deadline.signal);
      const status = response.statusCode ?? 0;
      if (status >= 300) throw refusal(status, await readJson(response), response.headers['retry-after']);
      return await read(response, deadline);
    } catch (error) {
      deadline.signal.throwIfAborted();
      if (error instanceof KubeError) throw error;
      // As on a kept-alive connection that the server has just closed. A write may have been carried out.
      const isResetRead = exchange.method === 'GET' && isObject(error) && error.code === 'ECONNRESET';
      const message = `cannot reach ${this.#credentials.server}: ${messageOf(error)}`;
      throw new KubeError(0, 'Unreachable', message, isResetRead ? RESET_WAIT_MS : 0);
    } finally {
      deadline.clear();
    }
  }

  #send({ method, path, headers, body }: Exchange, signal: AbortSignal): Promise<http.IncomingMessage> {
    return new Promise((resolve, reject) => {
      // An exec plugin may hang, so the deadline covers authorizing too.
      signal.addEventListener('abort', () => reject(signal.reason));
      const send = (authorized: https.RequestOptions): void => {
        const url = this.#credentials.server.replace(/\/$/, '') + path;
        const length = body === undefined ? {} : { 'content-length': Buffer.byteLength(body) };
        const all = {
          accept: 'application/json',
          'user-agent': 'portico',
          ...authorized.headers,
          ...headers,
          ...length,
        };
        const options = { agent: this.#agent, ...authorized, method, headers: all, signal };
        this.#protocol.request(url, options, resolve).on('error', reject).end(body);
      };
      this.#credentials.authorize().then(send).catch(reject);
    });
  }
}
