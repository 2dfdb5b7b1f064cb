import { createHash, randomBytes } from 'node:crypto';
import { Transform } from 'node:stream';
import { expect, test } from 'vitest';
import { copyToSpare, reuse } from '../../../src/engine/io/spare-buffers.ts';
import { definePlugin } from '../../../src/sdk/index.ts';
import { startServer, upstreamOf } from '../../support/backend.ts';
import { send } from '../../support/client.ts';
import { startGateway } from '../../support/gateway.ts';

const digest = (...chunks) => createHash('sha256').update(Buffer.concat(chunks)).digest('hex');

test('memory is used again only after the whole of the latest copy is given back', () => {
  const source = randomBytes(20_000);
  const [older, latest] = [copyToSpare(source, 0, 20_000), copyToSpare(source, 0, 20_000)];
  reuse(older);
  reuse(latest.subarray(1));
  const next = copyToSpare(source, 100, 20_000);
  expect([older.buffer, latest.buffer].includes(next.buffer)).toBe(false);
  expect(next.equals(source.subarray(100))).toBe(true);
  reuse(next.subarray());
  expect(copyToSpare(source, 0, 19_000).buffer === next.buffer).toBe(true);
});

test('uploads side by side keep their bytes, whoever holds on to them', async () => {
  const seenByPlugin = [];
  const keeper = definePlugin({
    name: 'keeper',
    version: 1,
    priority: 1,
    schema: { type: 'object' },
    create: () => ({
      access({ request }) {
        const kept = [];
        seenByPlugin.push(kept);
        request.transformBody(
          new Transform({ transform: (chunk, _, done) => kept.push(chunk) && done(null, chunk) }),
          true,
        );
      },
    }),
  });
  let release;
  const othersDone = new Promise((resolve) => (release = resolve));
  const backend = await startServer(async (request, response) => {
    if (request.url === '/slow') await othersDone;
    response.end(digest(...(await request.toArray())));
  });
  const upstream = upstreamOf(backend.port);
  const routes = [
    { id: 'plain', uri: '/*', upstream },
    { id: 'kept', uri: '/kept', upstream, plugins: { keeper: {} } },
  ];
  const { port } = await startGateway({ routes }, { plugins: [keeper] });
  const upload = async (method, path, size) => {
    const body = randomBytes(size);
    expect((await send(port, { method, path, body })).body).toBe(digest(body));
    return digest(body);
  };

  const slow = upload('POST', '/slow', 12_000_000);
  const kept = await upload('POST', '/kept', 600_000);
  // A PUT is kept for a retry.
  await Promise.all(['POST', 'PUT', 'POST', 'PUT'].map((method) => upload(method, '/', 600_000)));
  release();
  await slow;
  expect(digest(...seenByPlugin[0])).toBe(kept);
});
