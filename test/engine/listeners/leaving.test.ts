// However and whenever a client leaves, nothing of it stays.
import { once } from 'node:events';
import { connect } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startServer } from '../../support/backend.ts';
import { entity, startEngine } from '../../support/engine.ts';
import { frame, GET, PREFACE, TYPES } from '../http2/frames.ts';
import { openHttp2 } from '../tls/support.ts';

/** More than the kernel's buffers take. */
const LARGE = Buffer.alloc(24 * 1024 * 1024);
const WIDEST = [0x7f, 0, 0, 0];

const head = (line, ...fields) => [`${line} HTTP/1.1`, 'Host: a', ...fields, '', ''].join('\r\n');
const http2 = (...frames) => Buffer.concat([PREFACE, ...frames]);
const getLarge = frame(TYPES.headers, 5, 1, [0x82, 0x86, 0x04, 2, 0x2f, 0x4c, 0x01, 1, 0x61]);
const wideWindows = [frame(TYPES.settings, 0, 0, [0, 4, ...WIDEST]), frame(TYPES.window, 0, 0, WIDEST)];

/** What the client sends, and how many requests that starts. */
const MOMENTS = {
  'before a byte': ['', 0],
  'inside a head': ['GET / HT', 0],
  'inside a short body': [`${head('POST /', 'Content-Length: 9')}ab`, 1],
  'inside a chunked body': [`${head('POST /', 'Transfer-Encoding: chunked')}9\r\nab`, 1],
  'before the reply': [head('GET /'), 1],
  'inside a large reply': [head('GET /L'), 1],
  'before an HTTP/2 request': [http2(), 0],
  'inside an HTTP/2 body': [http2(frame(TYPES.headers, 4, 1, GET), frame(TYPES.data, 0, 1, [1])), 1],
  'before an HTTP/2 reply': [http2(frame(TYPES.headers, 5, 1, GET)), 1],
  'after GOAWAY, with its window used up': [http2(getLarge, frame(TYPES.goaway, 0, 0, Buffer.alloc(8))), 1],
  'inside a large HTTP/2 reply': [http2(...wideWindows, getLarge), 1],
};

/** Only `/L` is answered. */
async function start(limits = {}, timeout?) {
  const backend = await startServer((request, response) => request.url === '/L' && response.end(LARGE));
  const gateway = await startEngine([entity('routes', 'r', { uri: '/*', upstream: backend.upstream, timeout })], {
    limits,
  });
  const held = () => {
    const { connections, inFlight } = gateway.engine.traffic();
    return { connections, inFlight };
  };
  return { ...gateway, held };
}

/** A client that reads nothing. */
async function dial({ port, httpsPort }, isTls, bytes) {
  const tcp = connect({ host: '127.0.0.1', port: isTls ? httpsPort : port, allowHalfOpen: true }).on('error', () => {});
  onTestFinished(() => void tcp.destroy());
  const ALPNProtocols = [typeof bytes === 'string' ? 'http/1.1' : 'h2'];
  const socket = isTls
    ? connectTls({ socket: tcp, ALPNProtocols, rejectUnauthorized: false }).on('error', () => {})
    : tcp;
  await once(socket, isTls ? 'secureConnect' : 'connect');
  socket.pause().write(bytes);
  return { tcp, socket };
}

describe.each(['TCP', 'TLS'])('over %s', (kind) => {
  describe.each(['ends its side', 'closes', 'resets'])('a client that %s', (way) => {
    test.each(Object.keys(MOMENTS))('%s', async (moment) => {
      const [bytes, inFlight] = MOMENTS[moment];
      const gateway = await start();
      const { tcp, socket } = await dial(gateway, kind === 'TLS', bytes);
      await expect.poll(gateway.held).toEqual({ connections: 1, inFlight });
      if (way === 'ends its side') socket.end();
      else if (way === 'closes') socket.destroy();
      else tcp.resetAndDestroy();
      await expect.poll(gateway.held).toEqual({ connections: 0, inFlight: 0 });
    });
  });
});

test('an HTTP/2 client that stays and never reads loses its connection', async () => {
  const gateway = await start({ clientSilence: 200, keepAliveTime: 200 }, { connect: 5, send: 5, read: 0.5 });
  await dial(gateway, false, http2(...wideWindows, getLarge));
  await expect.poll(() => gateway.held().connections).toBe(1);
  await expect.poll(gateway.held).toEqual({ connections: 0, inFlight: 0 });
});

test('an HTTP/2 connection is idle only once its last stream has closed', async () => {
  const gateway = await start({ keepAliveTime: 500 });
  const open = () => openHttp2(`http://127.0.0.1:${gateway.port}`).session;
  const busy = open();
  const stream = busy.request({ ':path': '/' }).on('error', () => {});
  await expect.poll(() => gateway.held().inFlight).toBe(1);
  await once(open(), 'goaway');
  await new Promise((answered) => busy.ping(answered));
  expect(busy.closed).toBe(false);
  stream.close();
  await once(busy, 'goaway');
});
