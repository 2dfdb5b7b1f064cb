import { Agent } from 'node:http';
import { expect, it, onTestFinished } from 'vitest';
import { resolveSettings } from '../../src/cli/settings/load.ts';
import { createSharedMemory } from '../../src/engine/state/memory.ts';
import { MetricRegistry } from '../../src/engine/state/metric-registry.ts';
import { WorkerPool } from '../../src/workers/pool.ts';
import { ListeningSockets } from '../../src/workers/sockets.ts';
import { upstreamOf } from '../support/backend.ts';
import { send } from '../support/client.ts';
import { entity, recordingLog } from '../support/engine.ts';
import { listener, namedBackend, removal, routeOn, target } from '../support/listeners.ts';
import { freePort } from '../support/ports.ts';
import { openTcp, openUdp } from '../support/streams.ts';

const PATIENCE = { timeout: 30_000 };

it.each([1, 2])(
  'opens and closes ports on %i threads, and on those that replace them',
  { timeout: 120_000 },
  async (count) => {
    const [first, later] = [await freePort(), await freePort()];
    const [echo, client] = await Promise.all([openUdp({ name: 'echo' }), openUdp()]);
    const log = recordingLog();
    const pool = new WorkerPool({
      entry: new URL('../../dist/cli/serve/worker.js', import.meta.url),
      setup: await resolveSettings(new Map(), {}),
      memory: createSharedMemory({ counters: 64 }),
      count,
      hangTime: 60_000,
      logLevel: 'error',
      log,
      write: () => {},
      metrics: new MetricRegistry(),
    });
    onTestFinished(() => pool.close(0));
    let model = [
      (await namedBackend('r')).entity,
      entity('upstreams', 'echo', upstreamOf(echo.port)),
      listener('first', first),
      routeOn(['first', 'later'], 'r'),
      entity('stream_routes', 's', { listeners: ['udp'], targets: [target('echo')] }),
    ];
    const spec = { name: 'http', protocol: 'http', address: { host: '127.0.0.1', port: 0 } };
    const sockets = await ListeningSockets.reserve([spec], count);
    const threads = [];
    const attach = sockets.attach.bind(sockets);
    sockets.attach = (joining) => threads.push(...joining) && attach(joining);
    await pool.start({ settings: {}, sockets, entities: () => model });
    const outcome = (port) =>
      send(port).then(
        ({ body }) => body,
        ({ code }) => code,
      );
    const echoes = () => {
      client.send(later, 'x');
      return client.received.splice(0).at(-1);
    };
    const agent = new Agent({ keepAlive: true });
    onTestFinished(() => agent.destroy());
    expect((await send(first, { agent })).body).toBe('r');
    expect(await openTcp(first, { host: '127.0.0.2' }).closed).toBe('');
    const [kept] = Object.values(agent.freeSockets).flat();

    const added = [listener('later', later), listener('udp', later, { protocol: 'udp' })];
    for (let round = 0; round < 2; round++) {
      await pool.apply(added);
      await expect.poll(() => outcome(later), PATIENCE).toBe('r');
      await expect.poll(echoes, PATIENCE).toBe('echo:x');
      await pool.apply(added.map(removal));
      await expect.poll(() => outcome(later), PATIENCE).toBe('ECONNREFUSED');
    }
    expect([(await send(first, { agent })).body, kept.destroyed]).toEqual(['r', false]);

    model = [...model, ...added];
    await pool.apply(added);
    for (const thread of threads.splice(0)) thread.stop('the test ends it');
    await expect
      .poll(() => log.lines.filter(({ message }) => message === 'the new worker is serving'), PATIENCE)
      .toHaveLength(count);
    await expect.poll(() => Promise.all([first, later].map(outcome)), PATIENCE).toEqual(['r', 'r']);
    client.received.length = 0;
    await expect.poll(echoes, PATIENCE).toBe('echo:x');
    await pool.close(0);
    expect(await outcome(later)).toBe('ECONNREFUSED');
  },
);
