// One message's frames, read by our connections and by Node's. Each gives the message if it took it whole.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Socket } from 'node:net';
import { onTestFinished } from 'vitest';
import { ClientConnection } from '../../../src/engine/http2/client-connection.ts';
import { ClientStream } from '../../../src/engine/http2/client-stream.ts';
import { ServerConnection } from '../../../src/engine/http2/server-connection.ts';
import { DEFAULT_LIMITS } from '../../../src/engine/limits.ts';
import { HeaderList } from '../../../src/sdk/headers.ts';
import { frame, PREFACE, TYPES } from './frames.ts';

const SETTINGS = frame(TYPES.settings, 0, 0);
const ignore = () => {};
const fail = ({ err }) => {
  throw err;
};
const services = {
  limits: DEFAULT_LIMITS,
  log: { debug: ignore, warn: ignore, error: fail },
  traffic: { countHttp2Fault: ignore },
};
const pairsOf = (wire) => wire.flatMap((key, at) => (at % 3 === 0 ? [[key, wire[at + 2]]] : []));
const textOf = (chunks) => Buffer.concat(chunks.filter(Boolean)).toString('latin1');

/** Reads in pieces of `step` bytes. False if the connection ended or a stream was reset for it. */
function feed(connection, bytes, step) {
  let isRefused = false;
  connection.writer.reset = () => {
    isRefused = true;
  };
  try {
    for (let at = 0; at < bytes.length; at += step) connection.onInput(bytes, at, Math.min(at + step, bytes.length));
    connection.onInputDone();
  } catch (error) {
    connection.onError(error);
  }
  const isClean = connection.link.isOpen && !isRefused;
  connection.link.destroy('done');
  return isClean;
}

const deadSocket = () => Object.assign(new Socket(), { write: () => true, end: ignore });

export function ourRequest(bytes, step) {
  let message;
  const accept = ({ method, target, headers, body }) => {
    const take = (chunk, trailers) => {
      const fields = [[':method', method], [':path', target], ...pairsOf(headers.wire)];
      message = { fields, body: textOf([chunk]), trailers: pairsOf(trailers?.wire ?? []) };
    };
    const start = () => (body?.start ? body.start({ onBodyData: () => true, onBodyEnd: take }) : take(body));
    return { start, onClientGone: ignore };
  };
  const connection = new ServerConnection(deadSocket(), {}, accept, services);
  connection.onInput(PREFACE, 0, PREFACE.length);
  return feed(connection, bytes, step) ? message : undefined;
}

export function ourReply(bytes, step) {
  let message;
  let fields;
  const chunks = [];
  const handler = {
    onConnect: ignore,
    onInterim: ignore,
    onFailure: ignore,
    onHead: (status, { wire }) => {
      fields = [[':status', String(status)], ...pairsOf(wire)];
    },
    onData: (chunk) => chunks.push(chunk) > 0,
    onEnd: (chunk, trailers) => {
      message = { fields, body: textOf([...chunks, chunk]), trailers: pairsOf(trailers?.wire ?? []) };
    },
  };
  const pool = { mayIdle: () => true, forget: ignore };
  const connection = new ClientConnection(deadSocket(), { keepAlive: { requests: 9 } }, pool, services);
  connection.add(new ClientStream({ method: 'GET', host: 'a', target: '/', headers: new HeaderList() }, handler));
  connection.onInput(SETTINGS, 0, SETTINGS.length);
  connection.onInputDone();
  return feed(connection, bytes, step) ? message : undefined;
}

/** In a process of its own, since Node can abort when it collects a session that had bad input. */
export function startNodeReader(kind) {
  let child;
  onTestFinished(() => void child?.kill());
  const read = async (bytes, triesLeft = 3) => {
    child ??= fork(new URL('node-reader.mjs', import.meta.url), {
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      execArgv: [],
    }).on('error', ignore);
    child.send({ kind, bytes: Buffer.concat([kind === 'request' ? PREFACE : SETTINGS, bytes]).toString('hex') });
    const stop = new AbortController();
    const [answer] = await Promise.race(
      ['message', 'exit'].map((event) => once(child, event, { signal: stop.signal }).catch(() => [])),
    );
    stop.abort();
    if (answer?.isRead) return answer.message;
    if (triesLeft === 0) throw new Error("Node's reader keeps ending");
    child.kill();
    child = undefined;
    return read(bytes, triesLeft - 1);
  };
  return read;
}
