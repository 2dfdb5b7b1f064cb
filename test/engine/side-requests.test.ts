import { describe, expect, test } from 'vitest';
import { definePlugin, HeaderList } from '../../src/sdk/index.ts';
import { sendThrough } from '../../src/sdk/internal.ts';
import { listen } from '../support/backend.ts';
import { entity, startEngine } from '../support/engine.ts';
import { BACKENDS, read, writeUntilStalled } from './contract/peers.ts';

/** Gives a function that sends to a backend, as a plugin of a running gateway would. */
async function startSender(backendName, handle) {
  const { create, upstream } = BACKENDS[backendName];
  const backend = await listen(create(handle));
  let send;
  const sender = definePlugin({
    name: 'sender',
    version: 1,
    priority: 1,
    schema: { type: 'object' },
    create: (_config, { gateway }) => ({
      access(ctx) {
        const timeouts = { connect: 60_000, send: 60_000, read: 60_000 };
        const request = { to: { upstream: { id: 'u' }, ctx }, method: 'POST', target: '/', timeouts };
        send = (more) => sendThrough(gateway, { ...request, headers: new HeaderList(), ...more });
        return { status: 204 };
      },
    }),
  });
  const entities = [
    entity('upstreams', 'u', { ...backend.upstream, ...upstream }),
    entity('routes', 'r', { uri: '/*', plugins: { sender: {} } }),
  ];
  await (await startEngine(entities, { plugins: [sender] })).send();
  return { send, backend };
}

describe.each(['http', 'grpcs'])("a plugin's request to %s", (backendName) => {
  test.each([5, 3_000_000])('carries %d bytes, and gets the reply with its trailers', async (size) => {
    const { send } = await startSender(backendName, async (request, response) => {
      response.write(String((await read(request)).length));
      response.addTrailers({ outcome: 'stored' });
      response.end();
    });
    const reply = await send({ body: Buffer.alloc(size) });
    expect([reply.status, String(await read(reply.body)), reply.trailers.get('outcome')]).toEqual([
      200,
      `${size}`,
      'stored',
    ]);
  });

  test('holds back a reply that is not read, and is cancelled when its body is destroyed', async () => {
    let sending;
    const { send } = await startSender(backendName, (_request, response) => {
      sending = response;
      response.write('a');
    });
    const { body } = await send();
    expect(await writeUntilStalled(sending, 96 * 1024 * 1024)).toBeLessThan(Number.POSITIVE_INFINITY);
    const closed = new Promise((resolve) => sending.on('close', resolve));
    body.destroy();
    await closed;
  });

  test('fails with its cause', async () => {
    const { send } = await startSender(backendName, () => {});
    await expect(send({ timeouts: { connect: 60_000, send: 1, read: 1 } })).rejects.toThrow('the read timeout passed');
    await expect(send({ signal: AbortSignal.timeout(10) })).rejects.toThrow('aborted');
  });
});

test('a request on a connection that turns out to be closed is repeated if it is a GET, and not if it is a POST', async () => {
  const used = new WeakSet();
  let requests = 0;
  const { send } = await startSender('http', ({ socket }, response) => {
    requests++;
    if (used.has(socket)) socket.destroy();
    else response.end();
    used.add(socket);
  });
  for (const method of ['GET', 'GET']) await read((await send({ method })).body);
  await expect(send({ method: 'POST' })).rejects.toThrow();
  expect(requests).toBe(4);
});
