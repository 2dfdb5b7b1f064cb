// Node's own clients and servers for each protocol, behind one interface.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import { onTestFinished } from 'vitest';
import { listen } from '../../support/backend.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { open } from '../../support/client.ts';
import { entity, startEngine } from '../../support/engine.ts';

const { cert, key } = await makeCertificate('backend');
const withoutPseudo = (fields) => Object.fromEntries(Object.entries(fields).filter(([name]) => name[0] !== ':'));

function http1Client(port, tls) {
  const agent = new (tls ? https : http).Agent({ keepAlive: true, maxSockets: 1 });
  return {
    close: () => agent.destroy(),
    open({ method, path, headers }) {
      const { request, response } = open(port, { method, path, headers, tls, agent });
      const interims = [];
      request.on('information', ({ statusCode: status, headers }) => interims.push({ status, headers }));
      request.on('socket', (socket) => socket.listenerCount('error') > 1 || socket.on('error', () => {}));
      const end = (chunk, trailers) => {
        if (trailers) request.addTrailers(trailers);
        request.end(chunk);
      };
      const head = response.then((body) => ({
        status: body.statusCode,
        headers: body.headers,
        body,
        trailers: () => body.trailers,
      }));
      return { upload: request, end, head, interims, cancel: () => request.destroy() };
    },
  };
}

function http2Client(origin) {
  const session = http2.connect(origin, { rejectUnauthorized: false, servername: 'example.test' });
  session.on('error', () => {});
  return {
    session,
    close: () => session.destroy(),
    open({ method = 'GET', path = '/', headers }) {
      const cancelling = new AbortController();
      const fields = { ':method': method, ':path': path, ':authority': 'example.test', ...headers };
      const options = { endStream: method === 'GET' || method === 'HEAD', signal: cancelling.signal };
      const stream = session.request(fields, { ...options, waitForTrailers: headers?.trailer !== undefined });
      const interims = [];
      let received = {};
      stream.on('error', () => {});
      stream.on('headers', (fields) => interims.push({ status: fields[':status'], headers: withoutPseudo(fields) }));
      stream.on('trailers', (fields) => {
        received = withoutPseudo(fields);
      });
      const end = (chunk, trailers) => {
        stream.once('wantTrailers', () => stream.sendTrailers(trailers));
        if (!stream.writableEnded) stream.end(chunk);
      };
      const head = once(stream, 'response').then(([fields]) => ({
        status: fields[':status'],
        headers: withoutPseudo(fields),
        body: stream,
        trailers: () => received,
      }));
      return { upload: stream, end, head, interims, cancel: () => cancelling.abort() };
    },
  };
}

export const CLIENTS = {
  'HTTP/1.1': ({ port }) => http1Client(port),
  'HTTP/1.1 over TLS': ({ httpsPort }) => http1Client(httpsPort, {}),
  h2c: ({ port }) => http2Client(`http://127.0.0.1:${port}`),
  h2: ({ httpsPort }) => http2Client(`https://127.0.0.1:${httpsPort}`),
};

const both = (handle) => http2.createSecureServer({ cert, key, allowHTTP1: true }, handle);
const alpn = { scheme: 'https', tls: { alpn: true } };

/** `version` is what the backend must see. */
export const BACKENDS = {
  http: { version: '1.1', upstream: {}, create: (handle) => http.createServer(handle) },
  https: { version: '1.1', upstream: { scheme: 'https' }, create: both },
  h2c: { version: '2.0', upstream: { scheme: 'h2c' }, create: (handle) => http2.createServer(handle) },
  grpcs: { version: '2.0', upstream: { scheme: 'grpcs' }, create: both },
  'ALPN choosing h2': { version: '2.0', upstream: alpn, create: both },
  'ALPN choosing HTTP/1.1': {
    version: '1.1',
    upstream: alpn,
    create: (handle) => https.createServer({ cert, key }, handle),
  },
};

/** The body, or a rejection if it was cut short. Node ends an HTTP/2 stream that was reset as it ends a whole one. */
export async function read(message) {
  const chunks = [];
  await new Promise((resolve, reject) => {
    const cut = () => reject(new Error('cut short'));
    message.on('data', (chunk) => chunks.push(chunk)).on('error', cut);
    message.on('end', () => ((message.stream ?? message).rstCode ? cut() : resolve())).on('close', cut);
    message.resume();
  });
  return Buffer.concat(chunks);
}

/** One client connection. */
export function connect(clientName, gateway) {
  const client = CLIENTS[clientName](gateway);
  onTestFinished(() => client.close());
  const openRequest = (sent = {}) => {
    const request = client.open(sent);
    request.head.catch(() => {});
    return request;
  };
  async function send(sent = {}) {
    const request = openRequest(sent);
    request.end(sent.body, sent.trailers);
    const { status, headers, body, trailers } = await request.head;
    const bytes = await read(body);
    return { status, headers, bytes, text: bytes.toString(), trailers: trailers(), interims: request.interims };
  }
  return { ...client, open: openRequest, send };
}

/** A gateway with one route to a backend that `handle` serves, and a client of it. */
export async function startChain(clientName, backendName, handle, route = {}, settings = {}) {
  const { create, upstream } = BACKENDS[backendName];
  const backend = await listen(create(handle));
  const value = { uri: '/*', upstream: { ...backend.upstream, ...upstream }, ...route };
  const gateway = await startEngine([entity('routes', 'r', value)], settings);
  return { backend, gateway, ...connect(clientName, gateway) };
}

/** Writes until a write has waited for long enough to call the stream stalled, and gives the bytes written. */
export async function writeUntilStalled(stream, most) {
  const piece = Buffer.alloc(256 * 1024);
  for (let written = piece.length; written <= most; written += piece.length) {
    const isTaken = new Promise((resolve) => {
      stream.write(piece, () => resolve(true));
      setTimeout(resolve, 100, false);
    });
    if (!(await isTaken)) return written;
  }
  return Number.POSITIVE_INFINITY;
}
