import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { onTestFinished } from 'vitest';
import { listen } from './backend.ts';

/** Opens one more listener of an engine on loopback, and gives its port. */
export async function listenOn(engine, kind) {
  return (await engine.listen(kind, { host: '127.0.0.1', port: 0 })).port;
}

/** Greets with its name, then echoes until the client has ended. */
export function startGreeter(name) {
  return listen(
    createServer({ allowHalfOpen: true }, (socket) => {
      socket.write(name);
      socket.pipe(socket);
    }),
  );
}

function watch(socket) {
  let text = '';
  socket
    .on('error', () => {})
    .on('data', (chunk) => {
      text += chunk.toString('latin1');
    });
  onTestFinished(() => void socket.destroy());
  return { socket, text: () => text, closed: new Promise((resolve) => socket.on('close', () => resolve(text))) };
}

export const openTcp = (port, options = {}) => watch(connect({ host: '127.0.0.1', port, noDelay: true, ...options }));

export const openTls = (port, servername, options = {}) =>
  watch(connectTls({ host: '127.0.0.1', port, servername, rejectUnauthorized: false, ...options }));

/** Sends the last of the input, and gives all that came back. */
export function finish(client, last = '') {
  client.socket.end(last);
  return client.closed;
}

/** A UDP socket on loopback that keeps what it gets. With a name, it answers `NAME:datagram`. */
export async function openUdp({ name, address = '127.0.0.1' } = {}) {
  const socket = createSocket('udp4');
  const received = [];
  const sources = [];
  socket.on('message', (datagram, from) => {
    received.push(datagram.toString());
    sources.push(from.port);
    if (name) socket.send(`${name}:${datagram}`, from.port, from.address);
  });
  await once(socket.bind(0, address), 'listening');
  onTestFinished(() => void socket.close());
  const send = (port, text) => socket.send(text, port, '127.0.0.1');
  const ask = async (port, text) => {
    send(port, text);
    return String((await once(socket, 'message'))[0]);
  };
  return { socket, port: socket.address().port, received, sources, send, ask };
}
