import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { onTestFinished, vi } from 'vitest';
import { DAY } from '../../support/certificates.ts';
import { openTls } from '../../support/streams.ts';

export const pem = ({ cert, key }) => ({ cert, key });

/** Moves Portico's clock until the test ends. OpenSSL keeps the real one. */
export function passDays(days: number) {
  const then = Date.now() + days * DAY;
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  vi.setSystemTime(then);
}

/** One HTTP/1.1 request on a new connection. The status is 0 if none came. */
export async function visit(port, servername, { host = servername, path = '/', ...options } = {}) {
  const { socket, closed } = openTls(port, servername, options);
  const seen = {};
  socket.on('session', (session) => Object.assign(seen, { session }));
  socket.on('secureConnect', () => {
    const certificate = socket.getPeerCertificate().subject?.CN;
    Object.assign(seen, { certificate, resumed: socket.isSessionReused(), protocol: socket.getProtocol() });
    socket.write(`GET ${path} HTTP/1.1\r\nHost: ${host}\r\nConnection: close\r\n\r\n`);
  });
  const text = await closed;
  return { ...seen, status: Number(text.slice(9, 12)) };
}

export function openHttp2(url, options = {}) {
  const session = connectHttp2(url, { rejectUnauthorized: false, ...options }).on('error', () => {});
  onTestFinished(() => session.destroy());
  const statusOf = async (authority, path = '/') => {
    const stream = session.request({ ':authority': authority, ':path': path }).resume();
    return (await once(stream, 'response'))[0][':status'];
  };
  return { session, statusOf };
}
