// Reads one message's frames with node:http2, and answers with the message if Node took it whole.
import { connect, createServer } from 'node:http2';
import { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';

const ignore = () => {};
const pairsOf = (raw) => raw.flatMap((name, at) => (at % 2 === 0 ? [[name, raw[at + 1]]] : []));
const textOf = (chunks) => Buffer.concat(chunks).toString('latin1');

/** Node works in a fixed number of turns, since its socket is in memory. */
async function settle() {
  for (let turn = 0; turn < 6; turn++) await nextTurn();
}

const memorySocket = () => new Duplex({ read: ignore, write: (_chunk, _encoding, done) => done() });

function record(stream, seen) {
  const chunks = [];
  stream.on('error', ignore).on('data', (chunk) => chunks.push(chunk));
  stream.on('trailers', (_fields, _flags, raw) => Object.assign(seen, { trailers: pairsOf(raw) }));
  stream.on('end', () => Object.assign(seen, { body: textOf(chunks) }));
}

async function outcome(socket, bytes, session, seen, streamOf) {
  socket.push(bytes);
  await settle();
  const isWhole =
    seen.fields && seen.body !== undefined && !session.destroyed && !session.closed && !streamOf().rstCode;
  const message = isWhole ? { trailers: [], ...seen } : undefined;
  session.destroy();
  socket.destroy();
  return message;
}

const server = createServer().on('sessionError', ignore);

function nodeRequest(bytes) {
  const socket = memorySocket();
  const seen = {};
  let session;
  let stream;
  server.once('session', (made) => {
    session = made;
  });
  server.emit('connection', socket);
  session.on('stream', (made, headers, _flags, raw) => {
    const host = headers[':authority'] === undefined ? [] : [['host', headers[':authority']]];
    const regular = pairsOf(raw).filter(([name]) => !name.startsWith(':'));
    seen.fields = [[':method', headers[':method']], [':path', headers[':path']], ...host, ...regular];
    stream = made;
    record(stream, seen);
  });
  return outcome(socket, bytes, session, seen, () => stream);
}

async function nodeReply(bytes) {
  const socket = memorySocket();
  const seen = {};
  const session = connect('http://a', { createConnection: () => socket, settings: { enablePush: false } }).on(
    'error',
    ignore,
  );
  const stream = session
    .request()
    .on('response', (_headers, _flags, raw) => Object.assign(seen, { fields: pairsOf(raw) }));
  record(stream, seen);
  await settle();
  return outcome(socket, bytes, session, seen, () => stream);
}

process.on('message', async ({ kind, bytes }) => {
  const read = kind === 'request' ? nodeRequest : nodeReply;
  process.send({ isRead: true, message: await read(Buffer.from(bytes, 'hex')) });
});
