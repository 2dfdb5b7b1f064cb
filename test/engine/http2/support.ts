import { connect } from 'node:net';
import { onTestFinished } from 'vitest';
import { PREFACE, readFrames, TYPES } from './frames.ts';

/** A client that has sent its preface and then `sent`. */
export function openRaw(port, ...sent) {
  const socket = connect({ host: '127.0.0.1', port, noDelay: true }).on('error', () => {});
  onTestFinished(() => void socket.destroy());
  const frames = readFrames(socket);
  socket.write(Buffer.concat([PREFACE, ...sent]));
  const ofType = (name) => frames.filter(({ type }) => type === TYPES[name]);
  return { socket, frames, ofType, closed: new Promise((resolve) => socket.on('close', resolve)) };
}

/** The connections that a gateway has ended, by its log, if its metric agrees. */
export function endings({ log, engine }) {
  const logged = log.lines.filter(({ message }) => message === 'an HTTP/2 connection was ended');
  const counted = JSON.stringify(
    engine.metrics.snapshot().find(({ name }) => name === 'portico_http2_connections_ended_total') ?? '',
  );
  return logged.map(
    (line) => `${line.client ? 'client' : 'backend'} ${counted.includes(line.reason) ? line.reason : 'uncounted'}`,
  );
}
