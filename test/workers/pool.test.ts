import { expect, it, onTestFinished } from 'vitest';
import { resolveSettings } from '../../src/cli/settings/load.ts';
import { createSharedMemory } from '../../src/engine/state/memory.ts';
import { MetricRegistry } from '../../src/engine/state/metric-registry.ts';
import { WorkerPool } from '../../src/workers/pool.ts';
import { ListeningSockets } from '../../src/workers/sockets.ts';
import { startBackend } from '../support/backend.ts';
import { send } from '../support/client.ts';
import { entity, recordingLog } from '../support/engine.ts';

it('serves a batch on every thread once `apply` resolves, and passes on answers and failures', async () => {
  const { upstream } = await startBackend();
  const pool = new WorkerPool({
    entry: new URL('../../dist/cli/serve/worker.js', import.meta.url),
    setup: await resolveSettings(new Map(), {}),
    memory: createSharedMemory({ counters: 64 }),
    count: 2,
    hangTime: 60_000,
    logLevel: 'error',
    log: recordingLog(),
    write: () => {},
    metrics: new MetricRegistry(),
  });
  onTestFinished(() => pool.close(0));
  await expect(pool.askAny('metrics', undefined)).rejects.toThrow('no worker is serving');
  const spec = { name: 'http', protocol: 'http', address: { host: '127.0.0.1', port: 0 } };
  const sockets = await ListeningSockets.reserve([spec], 2);
  await pool.start({ settings: {}, sockets, entities: () => [] });
  const { port } = sockets.listeners[0].address;

  for (const uri of ['/a', '/b', '/c']) {
    await pool.apply([entity('routes', 'r', { uri, upstream })]);
    const replies = await Promise.all(Array.from({ length: 10 }, () => send(port, uri)));
    expect(replies.map(({ status }) => status)).toEqual(Array(10).fill(200));
  }
  expect(await pool.askAll('metrics', undefined)).toHaveLength(2);
  expect(await pool.askAny('metrics', undefined)).toContainEqual(
    expect.objectContaining({ name: 'portico_connections' }),
  );
  const taken = { protocol: 'http', binding: { host: '127.0.0.1', port } };
  await expect(pool.askAny('listen', taken)).rejects.toMatchObject({ code: 'EADDRINUSE' });

  await pool.close(0);
  await expect(send(port)).rejects.toMatchObject({ code: 'ECONNREFUSED' });
});
