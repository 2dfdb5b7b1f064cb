// Sends copies and discards the replies, over HTTP/1.1 or, for gRPC, HTTP/2.
import http from 'node:http';
import http2, { type ClientHttp2Session } from 'node:http2';
import https from 'node:https';
import { type HeaderList, lookupHost } from '../../../sdk/index.ts';

const IDLE_MS = 4000;
const MOST_IDLE_CONNECTIONS = 32;
const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS'];

export interface Copy {
  method: string;
  target: string;
  /** With `Host`, and with no field that is about one connection or about framing. */
  headers: HeaderList;
  body: Buffer | undefined;
}

/** Milliseconds. */
export interface Timeouts {
  connect: number;
  send: number;
  read: number;
}

export interface Sender {
  /** Resolves once the reply has ended. */
  send(copy: Copy): Promise<void>;
  /** Breaks off what is under way. */
  close(): void;
}

/** Allows each stage of one copy its own time. */
class StageTimer {
  readonly #timeouts: Timeouts;
  readonly #expire: (error: Error) => void;
  #timer: NodeJS.Timeout | undefined;
  #isStopped = false;

  constructor(timeouts: Timeouts, expire: (error: Error) => void) {
    this.#timeouts = timeouts;
    this.#expire = expire;
  }

  enter(stage: keyof Timeouts): void {
    clearTimeout(this.#timer);
    if (this.#isStopped) return;
    const expire = (): void => this.#expire(new Error(`the ${stage} timeout passed`));
    this.#timer = setTimeout(expire, Math.min(this.#timeouts[stage], 2 ** 31 - 1));
  }

  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#timer);
  }
}

function fieldsOf({ wire }: HeaderList): Record<string, string | string[]> {
  const fields: Record<string, string | string[]> = Object.create(null);
  for (let at = 0; at < wire.length; at += 3) {
    const [key = '', , value = ''] = wire.slice(at, at + 3);
    const earlier = fields[key];
    fields[key] = earlier === undefined ? value : [earlier, value].flat();
  }
  return fields;
}

// As with upstreams and in APISIX, a mirror's certificate is not verified.
const DIALLING = { rejectUnauthorized: false, lookup: lookupHost };

function httpSender(origin: string, timeouts: Timeouts): Sender {
  const client = origin.startsWith('https:') ? https : http;
  const agent = new client.Agent({ keepAlive: true, timeout: IDLE_MS, maxFreeSockets: MOST_IDLE_CONNECTIONS });
  let isClosed = false;
  const send = (copy: Copy, isFirst: boolean): Promise<void> =>
    new Promise((resolve, reject) => {
      const { method, target, headers, body } = copy;
      const length = body && { 'content-length': body.length };
      const request = client.request(origin, {
        ...DIALLING,
        agent: isFirst && agent,
        method,
        path: target,
        headers: { ...fieldsOf(headers), ...length },
      });
      let mayRepeat = SAFE_METHODS.includes(method);
      const timer = new StageTimer(timeouts, (error) => request.destroy(error));
      timer.enter('connect');
      request.on('socket', (socket) => {
        if (socket.connecting) socket.once('connect', () => timer.enter('send'));
        else timer.enter('send');
      });
      request.on('finish', () => timer.enter('read'));
      request.on('response', (response) => {
        mayRepeat = false;
        response.on('error', reject).resume();
      });
      request.on('error', (error: NodeJS.ErrnoException) => {
        const wasStale = request.reusedSocket && error.code === 'ECONNRESET' && !isClosed;
        if (wasStale && mayRepeat) resolve(send(copy, false));
        else reject(error);
      });
      request.on('close', () => {
        timer.stop();
        resolve();
      });
      request.end(body);
    });
  return {
    send: (copy) => send(copy, true),
    close(): void {
      isClosed = true;
      agent.destroy();
    },
  };
}

function grpcSender(origin: string, timeouts: Timeouts): Sender {
  const sessions = new Set<ClientHttp2Session>();
  let latest: ClientHttp2Session | undefined;
  function usableSession(): ClientHttp2Session {
    if (latest && !latest.closed && !latest.destroyed) return latest;
    const session = http2.connect(origin, DIALLING);
    // Its streams are told of the error.
    session.on('error', () => {}).on('close', () => sessions.delete(session));
    sessions.add(session);
    latest = session;
    return session;
  }
  return {
    send: ({ method, target, headers, body }) =>
      new Promise((resolve, reject) => {
        const session = usableSession();
        const { host, ...fields } = fieldsOf(headers);
        const pseudo = { ':method': method, ':path': target, ':authority': host?.toString() };
        const stream = session.request({ ...fields, ...pseudo, te: 'trailers' }, { endStream: false });
        // A silent connection would fail every later copy too.
        const timer = new StageTimer(timeouts, (error) => session.destroy(error));
        timer.enter(stream.pending ? 'connect' : 'send');
        stream.on('ready', () => timer.enter('send')).on('finish', () => timer.enter('read'));
        stream.on('error', reject).on('close', () => {
          timer.stop();
          resolve();
        });
        stream.resume().end(body);
      }),
    close(): void {
      for (const session of sessions) session.destroy();
    },
  };
}

export function senderFor(host: string, timeouts: Timeouts): Sender {
  return host.startsWith('grpc') ? grpcSender(host.replace('grpc', 'http'), timeouts) : httpSender(host, timeouts);
}
