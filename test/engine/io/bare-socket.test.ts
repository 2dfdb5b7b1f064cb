import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { acceptBare } from '../../../src/engine/io/bare-socket.ts';
import { Outbox } from '../../../src/engine/io/outbox.ts';
import { readBuffer } from '../../../src/engine/io/socket-insides.ts';

/** It fails if Node's insides have changed, since no bare socket then arrives. */
async function openPair(owner = {}) {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const accepted = new Promise((resolve) => acceptBare(server, () => true, resolve));
  const client = connect({ port: server.address().port, host: '127.0.0.1', allowHalfOpen: true });
  const [bare] = await Promise.all([accepted, once(client, 'connect')]);
  const seen = { text: '', events: [] };
  bare.onClosed = vi.fn();
  bare.readBy({
    onRead: (size) => {
      seen.text += readBuffer.toString('latin1', 0, size);
    },
    onStream: (socket) => {
      seen.events.push('stream');
      socket.on('data', (chunk) => {
        seen.text += chunk;
      });
      socket.on('end', () => seen.events.push('end')).resume();
    },
    onClose: () => seen.events.push('close'),
    ...owner,
  });
  onTestFinished(() => {
    client.destroy();
    bare.destroy();
    server.close();
  });
  return { bare, client, seen };
}

test('a short exchange needs no stream', async () => {
  const { bare, client, seen } = await openPair();
  expect(bare).toMatchObject({
    remoteAddress: '127.0.0.1',
    remotePort: client.localPort,
    localPort: client.remotePort,
  });
  client.write('ping');
  await expect.poll(() => seen.text).toBe('ping');
  const outbox = new Outbox(bare);
  outbox.writeText('pong');
  outbox.flush();
  bare.destroy();
  bare.destroy();
  expect((await client.toArray()).join('')).toBe('pong');
  await expect.poll(() => seen.events).toEqual(['close']);
  expect(bare.onClosed).toHaveBeenCalledOnce();
  expect(bare.toStream().destroyed).toBe(true);
});

test('input before and after it becomes a stream arrives in order', async () => {
  const { bare, client, seen } = await openPair();
  client.write('one');
  await expect.poll(() => seen.text).toBe('one');
  bare.toStream();
  client.end('two');
  await expect.poll(() => seen).toEqual({ text: 'onetwo', events: ['stream', 'end'] });
});

test('the end of input leaves it open for writing', async () => {
  const { bare, client, seen } = await openPair();
  client.end();
  await expect.poll(() => seen.events).toEqual(['stream', 'end']);
  bare.toStream().end('late');
  expect((await client.toArray()).join('')).toBe('late');
  await expect.poll(() => bare.onClosed).toHaveBeenCalledOnce();
});

test('an owner that destroys it at the end of input spares the stream', async () => {
  const { bare, client, seen } = await openPair({ onInputOver: () => bare.destroy() });
  client.end();
  await expect.poll(() => seen.events).toEqual(['close']);
  expect(await client.toArray()).toEqual([]);
});

test('a reset closes it', async () => {
  const { bare, client } = await openPair();
  client.resetAndDestroy();
  await expect.poll(() => bare.onClosed).toHaveBeenCalledOnce();
  expect(bare.destroyed).toBe(true);
});

test('what the system does not take at once waits in a stream', async () => {
  const { bare, client, seen } = await openPair();
  const outbox = new Outbox(bare);
  let sent = '';
  for (let part = 0; !outbox.isFull; part++) {
    const text = String(part).padEnd(10_000, '.');
    outbox.writeText(text);
    outbox.flush();
    sent += text;
  }
  expect(seen.events).toEqual(['stream']);
  bare.toStream().end();
  expect((await client.toArray()).join('') === sent).toBe(true);
});
