// What must hold although reads are served after the turn has read them all.
import { once } from 'node:events';
import { Agent } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Deadlines } from '../../../src/engine/deadlines.ts';
import { receive } from '../../../src/engine/io/inbox.ts';
import { readBuffer } from '../../../src/engine/io/socket-insides.ts';
import { startBackend, startTcpServer } from '../../support/backend.ts';
import { connectRaw } from '../../support/client.ts';
import { entity, startEngine } from '../../support/engine.ts';

const serve = (backend) => startEngine([entity('routes', 'r', { uri: '/*', upstream: backend.upstream })]);
const get = (path) => `GET ${path} HTTP/1.1\r\nHost: a.test\r\n\r\n`;
const ok = (body) => `HTTP/1.1 200 OK\r\nContent-Length: ${body.length}\r\n\r\n${body}`;

test('reads keep their order and their bytes, whatever their size and number', async () => {
  const texts = Array.from({ length: 700 }, (_, at) => `${at},`.repeat(at % 301 === 300 ? 9000 : at + 1));
  const taken = [];
  const reader = { take: (bytes, start, end) => taken.push(bytes.subarray(start, end)) };
  for (const text of texts) receive(reader, readBuffer.write(text));
  await expect.poll(() => taken.length).toBe(texts.length);
  expect(taken.map(String)).toEqual(texts);
});

test('a reader that throws is reported, and the others are served', async () => {
  const report = vi.spyOn(globalThis, 'queueMicrotask').mockImplementationOnce(() => {});
  onTestFinished(() => report.mockRestore());
  const served = new Promise((take) => {
    receive({ take: () => JSON.parse('{') }, 1);
    receive({ take }, 1);
  });
  await served;
  expect(report.mock.calls[0][0]).toThrow(SyntaxError);
});

test('bytes that arrived during a stall are served before the deadline that passed in it', async () => {
  const client = connectRaw((await startTcpServer((socket) => socket.on('data', onData))).port);
  const events = [];
  const onData = () => receive({ take: () => events.push('read') }, 1);
  await once(client.socket, 'connect');
  client.write('first');
  await expect.poll(() => events).toEqual(['read']);
  await new Promise(setImmediate);
  new Deadlines(1).watch({ deadline: performance.now() + 1, slot: -1, expire: () => events.push('expired') });
  client.write('second');
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
  await expect.poll(() => events).toEqual(['read', 'read', 'expired']);
});

test.each(['before', 'after'])('bytes from an idle backend, just %s a request, are not its reply', async (order) => {
  const backend = await startTcpServer((socket) => socket.on('data', () => socket.write(ok('true'))));
  const client = connectRaw((await serve(backend)).port);
  client.write(get('/1'));
  await expect.poll(client.text).toMatch(/true$/);
  const writes = [() => [...backend.sockets][0].write(ok('stray')), () => client.write(get('/2'))];
  for (const write of order === 'before' ? writes : writes.reverse()) write();
  await expect.poll(() => client.text().match(/true|stray/g)).toEqual(['true', 'true']);
});

test('under concurrent load, each client gets the reply to its own request', async () => {
  const backend = await startBackend(({ headers, body }) => ({ headers: { 'x-echo': headers['x-mark'] }, body }));
  const gateway = await serve(backend);
  const agents = [new Agent({ keepAlive: true }), undefined];
  onTestFinished(() => agents[0].destroy());
  const client = async (id) => {
    for (let turn = 0; turn < 12; turn++) {
      const mark = `${id}-${turn};`.repeat(turn * 20 + 1);
      const body = mark.repeat((id * turn) % 70);
      const sent = {
        method: 'PUT',
        headers: { 'x-mark': mark },
        body,
        agent: agents[id % 2],
        tls: id % 4 === 1 ? {} : undefined,
      };
      const reply = await gateway.send(sent);
      expect([reply.headers['x-echo'] === mark, reply.body === body]).toEqual([true, true]);
    }
  };
  await Promise.all(Array.from({ length: 32 }, (_, id) => client(id)));
});
