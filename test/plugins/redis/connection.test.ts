// The servers here are stand-ins that only fail. test/services has the real ones.
import { describe, expect, it, onTestFinished } from 'vitest';
import { openRedis } from '../../../src/plugins/redis/index.ts';
import { DEAD_PORT, startTcpServer } from '../../support/backend.ts';

function connect(port, more = {}) {
  const address = { host: '127.0.0.1', port };
  const redis = openRedis({
    kind: 'server',
    address,
    connectTimeout: 100,
    commandTimeout: 100,
    idleTimeout: 60_000,
    ...more,
  });
  onTestFinished(redis.release);
  return redis;
}

describe('a Redis connection', () => {
  it('gives up on a silent server, and then lets one call at a time try it', async () => {
    const silent = await startTcpServer((socket) => socket.resume());
    const redis = connect(silent.port);
    await expect(redis.call('ping')).rejects.toThrow(`Redis at 127.0.0.1:${silent.port}: `);
    const round = () => Promise.allSettled(Array.from({ length: 20 }, () => redis.call('ping')));
    await expect.poll(() => round().then(() => silent.sockets.size)).toBeGreaterThan(1);
    expect(silent.sockets.size).toBeLessThan(5);
  });

  it('bounds the calls that wait', async () => {
    const redis = connect(DEAD_PORT);
    const results = await Promise.allSettled(Array.from({ length: 4100 }, () => redis.call('ping')));
    expect(results.filter(({ reason }) => reason.message.includes('calls are waiting'))).toHaveLength(4);
  });

  it.each([
    { kind: 'cluster', name: 'c', nodes: [{ host: '127.0.0.1', port: DEAD_PORT }] },
    { kind: 'sentinel', masterName: 'c', role: 'master', sentinels: [{ host: '127.0.0.1', port: DEAD_PORT }] },
  ])('fails when no node of a $kind answers', async (target) => {
    await expect(connect(DEAD_PORT, target).call('get', 'k')).rejects.toThrow(/^Redis \w+ c: /);
  });

  it('serves its other users until the last has released it', async () => {
    const [one, two] = [connect(DEAD_PORT), connect(DEAD_PORT)];
    one.release();
    one.release();
    await expect(two.call('ping')).rejects.toThrow('ECONNREFUSED');
    two.release();
    await expect(two.call('ping')).rejects.toThrow('was released');
  });
});
