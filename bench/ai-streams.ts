// Many streams from a language model at once: the delay that Portico adds, its CPU and its memory.
import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { type StreamHandle, writableHandleOf, writeToHandle } from '../src/engine/io/handles.ts';
import { cpuMicroseconds, freePort, LOAD_CORE, outputOf, residentMegabytes, stop } from './support/processes.ts';
import { portico } from './support/proxies.ts';
import { figure, median, printTable } from './support/report.ts';

const EVENTS_A_SECOND = 20;
/** Streams are independent, so each millisecond has its share of the events. */
const TICKS = 1000 / EVENTS_A_SECOND;
const PROBES = 200;
const STEADY_SECONDS = 10;

const chunkOf = (text: string): string => `${text.length.toString(16)}\r\n${text}\r\n`;
const HEAD = {
  id: 'chatcmpl-0123456789abcdefghijklmnopqrs',
  object: 'chat.completion.chunk',
  created: 1,
  model: 'bench',
};

function eventOf(content: string): string {
  const choice = { index: 0, delta: { content }, logprobs: null, finish_reason: null };
  return chunkOf(`data: ${JSON.stringify({ ...HEAD, choices: [choice], usage: null })}\n\n`);
}

// Through a buffer, so that the text is in one piece.
const EVENT = Buffer.from(eventOf(' token')).toString('latin1');
/** One event of each tick has this mark, and then the time at which it was sent. */
const STAMP = '@';
const STAMP_BYTE = STAMP.charCodeAt(0);
const LF = 10;
const REPLY = `HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\nTransfer-Encoding: chunked\r\n\r\n${EVENT}`;
const BODY = JSON.stringify({
  model: 'bench',
  stream: true,
  messages: [{ role: 'user', content: 'word '.repeat(200) }],
});

/** Answers at once, and then sends events until the connection ends. Its streams are spread over each interval. */
async function startModel(): Promise<{ port: number; sent: () => number; close: () => void }> {
  const groups = Array.from({ length: TICKS }, () => new Set<StreamHandle>());
  let [opened, sent, ticks] = [0, 0, 0];
  const server = createServer({ noDelay: true }, (socket) => {
    const group = groups[opened++ % TICKS];
    // This process has as many events to move as Portico, and with streams it would be the first to fall behind.
    const handle = writableHandleOf(socket);
    if (handle === undefined) throw new Error("this Node's handles cannot be written to");
    socket.on('error', () => {}).on('close', () => group?.delete(handle));
    socket.once('data', () => {
      socket.write(REPLY);
      group?.add(handle);
    });
  });
  const [interval, startedAt] = [1000 / EVENTS_A_SECOND / TICKS, performance.now()];
  const timer = setInterval(() => {
    const due = Math.floor((performance.now() - startedAt) / interval);
    for (ticks = Math.max(ticks, due - TICKS); ticks < due; ticks++) {
      const group = groups[ticks % TICKS] ?? new Set();
      let untilStamp = Math.floor(Math.random() * group.size);
      for (const handle of group)
        writeToHandle(handle, untilStamp-- === 0 ? eventOf(`${STAMP}${performance.now()}`) : EVENT, undefined);
      sent += group.size;
    }
  }, interval);
  const port = await freePort();
  await once(server.listen({ port, host: '127.0.0.1', backlog: 4096 }), 'listening');
  return { port, sent: () => sent, close: () => clearInterval(timer) };
}

const inbox = Buffer.alloc(64 * 1024);

/** Resolves at the first event, with the milliseconds since the request was written. */
function openStream(port: number, path: string, onRead?: (length: number) => void): Promise<[Socket, number]> {
  return new Promise((resolve, reject) => {
    let sentAt = 0;
    let hasEvent = false;
    const callback = (length: number): boolean => {
      if (hasEvent) {
        onRead?.(length);
        return true;
      }
      const bytes = inbox.subarray(0, length);
      if (bytes.includes('data: ')) {
        hasEvent = true;
        resolve([socket, performance.now() - sentAt]);
      } else if (!bytes.includes(' 200 ')) reject(new Error(bytes.toString()));
      return true;
    };
    const socket = connect({ port, host: '127.0.0.1', noDelay: true, onread: { buffer: inbox, callback } }, () => {
      sentAt = performance.now();
      socket.write(`POST ${path} HTTP/1.1\r\nHost: bench.test\r\nContent-Length: ${BODY.length}\r\n\r\n${BODY}`);
    }).on('error', reject);
  });
}

async function firstEventTime(port: number, path: string): Promise<number> {
  const [socket, time] = await openStream(port, path);
  socket.destroy();
  return time;
}

async function measure(path: string, streams: number): Promise<string[]> {
  const model = await startModel();
  const endpoint = `http://127.0.0.1:${model.port}`;
  const plugins = {
    'ai-proxy': {
      provider: 'openai-compatible',
      auth: { header: { Authorization: 'Bearer key' } },
      override: { endpoint },
    },
    'ai-rate-limiting': { limit: 1e12, time_window: 60 },
    prometheus: {},
  };
  const proxy = await portico([{ routes: [{ id: 'ai', uri: '/*', plugins }] }]);
  for (let warmed = 0; warmed < PROBES; warmed++) await firstEventTime(proxy.port, path);
  const memoryBefore = residentMegabytes(proxy.process);

  let received = 0;
  const delays: number[] = [];
  const count = (length: number): void => {
    for (let at = 1; at < length; at++) {
      if (inbox[at] === LF && inbox[at - 1] === LF) received++;
      else if (inbox[at] === STAMP_BYTE)
        delays.push(performance.now() - Number.parseFloat(inbox.toString('latin1', at + 1, at + 20)));
    }
  };
  const sockets: Socket[] = [];
  while (sockets.length < streams) {
    const batch = Array.from({ length: Math.min(50, streams - sockets.length) }, () =>
      openStream(proxy.port, path, count),
    );
    for (const [socket] of await Promise.all(batch)) sockets.push(socket);
  }
  await sleep(2000);
  const before = {
    received,
    sent: model.sent(),
    cpu: cpuMicroseconds(proxy.process),
    own: process.cpuUsage(),
    time: performance.now(),
  };
  await sleep(STEADY_SECONDS * 1000);
  const seconds = (performance.now() - before.time) / 1000;
  const rates = [model.sent() - before.sent, received - before.received].map((events) => figure(events / seconds));
  const busy = (cpuMicroseconds(proxy.process) - before.cpu) / seconds / 1e4;
  const { user, system } = process.cpuUsage(before.own);
  const ownBusy = (user + system) / seconds / 1e4;
  const memory = ((residentMegabytes(proxy.process) - memoryBefore) * 1000) / streams;

  const direct: number[] = [];
  delays.length = 0;
  const proxied: number[] = [];
  // A full core makes each probe slow, and the run must still end.
  for (const end = performance.now() + STEADY_SECONDS * 1000; direct.length < PROBES && performance.now() < end; ) {
    direct.push(await firstEventTime(model.port, path));
    await sleep(Math.random() * 10);
    proxied.push(await firstEventTime(proxy.port, path));
    await sleep(Math.random() * 10);
  }
  model.close();
  for (const socket of sockets) socket.destroy();
  await stop(proxy.process);
  const times = [median(proxied) - median(direct), median(delays)].map((time) => figure(time, 1));
  return [figure(streams), ...rates, figure(busy), figure(ownBusy), ...times, figure(memory)];
}

/** The model and the clients are this process, which moves to the core that Portico does not have. */
export async function aiStreams(streams: number): Promise<void> {
  await outputOf(LOAD_CORE, ['taskset', '-a', '-p', '-c', LOAD_CORE, String(process.pid)]);
  const rows = [
    ['Chat Completions', ...(await measure('/v1/chat/completions', streams))],
    ['Messages, converted', ...(await measure('/v1/messages', streams))],
  ];
  const columns = [
    'Streams',
    'Events/s sent',
    'Received',
    "% of Portico's core",
    '% of the other',
    'ms added to the median first event',
    'ms that the median later event takes',
    'KB a stream',
  ];
  printTable('Streams from a language model', ['Protocol', ...columns], rows);
}
