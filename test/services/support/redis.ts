// Debian's redis-server: alone, as a cluster and as a Sentinel. The caller must call `stop`.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { vi } from 'vitest';
import { freePort, startProgram } from './program.ts';

const TRANSIENT = ['--bind', '127.0.0.1', '--save', '', '--appendonly', 'no'];

/** One command on a connection of its own. */
export async function ask(port: number, command: string, ...args) {
  const client = new Redis({ host: '127.0.0.1', port, retryStrategy: () => null });
  try {
    return await client.call(command, ...args);
  } finally {
    client.disconnect();
  }
}

export async function startRedis(flags: string[] = [], chosenPort?: number) {
  const server = await startProgram(
    'redis-server',
    ({ port }) => ['--port', `${port}`, ...TRANSIENT, ...flags],
    chosenPort,
  );
  return { ...server, fields: { policy: 'redis', redis_host: '127.0.0.1', redis_port: server.port } };
}

/** Three masters, each with a third of the slots. */
export async function startRedisCluster() {
  const nodes = [];
  const stop = () => Promise.all(nodes.map((node) => node.stop()));
  try {
    for (const [first, last] of [
      [0, 5460],
      [5461, 10_922],
      [10_923, 16_383],
    ]) {
      const bus = await freePort();
      const node = await startRedis([
        '--cluster-enabled',
        'yes',
        '--cluster-port',
        `${bus}`,
        '--cluster-require-full-coverage',
        'no',
      ]);
      nodes.push(node);
      await ask(node.port, 'cluster', 'addslotsrange', first, last);
      await ask(nodes[0].port, 'cluster', 'meet', '127.0.0.1', node.port, bus);
    }
    const isFormed = async ({ port }) =>
      /cluster_state:ok.*cluster_slots_ok:16384/s.test(await ask(port, 'cluster', 'info'));
    await vi.waitUntil(async () => (await Promise.all(nodes.map(isFormed))).every(Boolean), {
      timeout: 90_000,
      interval: 200,
    });
  } catch (error) {
    await stop();
    throw error;
  }
  const redis_cluster_nodes = nodes.map(({ port }) => `127.0.0.1:${port}`);
  return { nodes, stop, fields: { policy: 'redis-cluster', redis_cluster_name: 'test', redis_cluster_nodes } };
}

export async function startSentinel(masterPort: number) {
  const sentinel = await startProgram('redis-server', ({ port, folder }) => {
    const file = join(folder, 'sentinel.conf');
    writeFileSync(
      file,
      `port ${port}\nbind 127.0.0.1\nrequirepass watcher\nsentinel monitor main 127.0.0.1 ${masterPort} 1\n`,
    );
    return [file, '--sentinel'];
  });
  const redis_sentinels = [{ host: '127.0.0.1', port: sentinel.port }];
  return {
    ...sentinel,
    fields: { policy: 'redis-sentinel', redis_sentinels, redis_master_name: 'main', sentinel_password: 'watcher' },
  };
}
