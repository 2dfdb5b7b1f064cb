import http, { type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import https from 'node:https';
import { connect } from 'node:net';
import type { ConnectionOptions, TLSSocket } from 'node:tls';
import { onTestFinished } from 'vitest';
import { parseJson } from '../../src/base/json.ts';

export interface Sent {
  method?: string;
  path?: string;
  host?: string;
  headers?: Record<string, string | string[]>;
  body?: string | Buffer;
  /** A loopback source address. */
  from?: string;
  /** Where to connect, instead of 127.0.0.1. */
  to?: string;
  tls?: ConnectionOptions;
  agent?: http.Agent;
}

interface Received {
  status: number;
  headers: IncomingHttpHeaders;
  bytes: Buffer;
  body: string;
  json: unknown;
  /** The common name of the server's certificate. */
  certificate?: string;
}

/** A request that the caller writes and ends. */
export function open(port: number, { host = 'example.test', from, to, tls, headers, agent, method, path }: Sent = {}) {
  const options = {
    host: to ?? '127.0.0.1',
    port,
    localAddress: from,
    method,
    path,
    headers: { host, ...headers },
    agent: agent ?? false,
  };
  const request = tls
    ? https.request({ ...options, servername: host, rejectUnauthorized: false, ...tls })
    : http.request(options);
  const response = new Promise<IncomingMessage>((resolve, reject) =>
    request.on('response', resolve).on('error', reject),
  );
  response.catch(() => {});
  return { request, response };
}

/** One request, on a new connection unless an agent is given. It rejects if the exchange fails. */
export async function send(port: number, sent: Sent | string = {}): Promise<Received> {
  const options = typeof sent === 'string' ? { path: sent } : sent;
  const { request, response: arriving } = open(port, options);
  request.end(options.body);
  const response = await arriving;
  const certificate = options.tls && (response.socket as TLSSocket).getPeerCertificate().subject?.CN;
  const bytes = Buffer.concat(await response.toArray());
  const body = bytes.toString();
  return {
    status: response.statusCode ?? 0,
    headers: response.headers,
    bytes,
    body,
    json: parseJson(body),
    certificate,
  };
}

/** A connection for writing bytes by hand. `text()` is all that has come back, as latin1. */
export function connectRaw(port: number) {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true }).on('error', () => {});
  onTestFinished(() => void socket.destroy());
  let text = '';
  socket.on('data', (chunk) => {
    text += chunk.toString('latin1');
  });
  const closed = new Promise<string>((resolve) => socket.on('close', () => resolve(text)));
  return { socket, closed, text: () => text, write: (bytes: string) => socket.write(bytes, 'latin1') };
}

/** All that comes back for these bytes until the server closes the connection. */
export function sendRaw(port: number, bytes: string): Promise<string> {
  const connection = connectRaw(port);
  connection.write(bytes);
  return connection.closed;
}
